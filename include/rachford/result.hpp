#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "rachford/export.hpp"

namespace rachford {

enum class Status {
  optimal,          ///< The certificate passed.
  infeasible,       ///< A proof of infeasibility passed.
  inaccurate,       ///< There is an answer, but it is not certified; the message says why.
  iteration_limit,  ///< As `inaccurate`, after Options::max_iterations.
  interrupted,      ///< A signal, Options::time_limit or Options::deadline stopped the work.
};

RACHFORD_API const char* to_string(Status status);

/// A row-major array with one row per time.
struct Series {
  std::size_t columns = 0;
  std::vector<double> values;

  [[nodiscard]] std::size_t rows() const { return columns == 0 ? 0 : values.size() / columns; }
  double operator()(std::size_t row, std::size_t column) const {
    return values[row * columns + column];
  }
  double& operator()(std::size_t row, std::size_t column) { return values[row * columns + column]; }
};

/// The answer at ascending times. A break appears twice, with its left and then its right values.
struct Solution {
  std::vector<double> t;
  Series u, w, phi;     ///< Control, dual, and the fixed point u + ((1 − γ)/γ) w / r.
  Series lower, upper;  ///< The bounds on u.
  Series x, p;          ///< State and adjoint.
  /// One column per row that holds on an interval: each bounded state, constraint and norm.
  /// Its value, its bounds, and its multiplier summed from t0 on. Empty without such rows.
  Series y = {}, y_lower = {}, y_upper = {}, eta = {};
  Series x_ref = {}, u_ref = {};  ///< Empty unless the problem has them.
};

/// What a Witness sets out to prove.
enum class Claim {
  optimal,      ///< u = clip(Bᵀp / r) is the optimum.
  bounds,       ///< Bᵀp separates the box from the controls that meet the conditions.
  unreachable,  ///< Bᵀp = 0, yet p weighs the conditions to something other than 0.
  constraints,  ///< Multipliers weigh the rows, the bounds and the conditions to a contradiction.
};

/// The answer free of any grid: all that the certificate needs to rebuild it on the whole horizon.
struct Witness {
  Claim claim = Claim::optimal;
  std::vector<double> elapsed;      ///< K + 1 segment ends, as t − t0.
  Series x;                         ///< K + 1 rows: the state at the segment ends.
  Series p;                         ///< K rows: the adjoint just before each segment's end.
  std::vector<double> multipliers;  ///< One per condition, in the order x0, xf, e, waypoints.
  /// With state costs or constraints, K rows each; docs/run-file.md has the layout. The control,
  /// the dual's state and control, and the rows' multipliers as densities and as atoms at the ends.
  Series u = {}, dual_x = {}, dual_u = {}, densities = {}, atoms = {};
  std::vector<double> point_multipliers = {};  ///< One per row that holds at a single time.
  /// How it is judged: "" on the whole problem, or "condensed" or "sections"; see docs/method.md.
  std::string scheme = {};
  Series turns = {};  ///< With norms, K rows: the reflections that their densities are given in.
};

/// Figures are relative, and NaN where they don't apply. docs/method.md defines them.
struct Certificate {
  bool passed = false;
  std::string reason;  ///< Why it passed or failed.
  double tolerance = 0;
  double boundary_residual = 0;
  double adjoint_residual = 0;
  double duality_gap = 0;
  double sample_residual = 0;
  double integration_error = 0;
  double fixed_point_residual = 0;       ///< Holds the grid's error, and decides nothing.
  double separation = 0;                 ///< For proofs of infeasibility: their margin.
  std::vector<double> condition_misses;  ///< In the user's units; decides nothing.
  double state_error = 0;                ///< How far the states may lie from the optimum's.
  /// The worst excess over a state bound, window or constraint at any instant, over its row's size.
  double constraint_violation = 0;
  /// What `duality_gap` is relative to, in the units of J. For an optimum, J − dual_objective is at
  /// most the tolerance times this.
  double cost_scale = 0;
  /// For R > 0: how far the gap lets the optimal control lie from this one, over this one's norm.
  double control_error = 0;
  /// Which rules gave these figures. It is 1 in a stored run that doesn't say.
  int revision = 1;
};

/// One finite side of a state bound, a window, a constraint or a norm; or the peak of one.
struct ConstraintReport {
  std::string name;
  std::string side;                           ///< "lower", "upper", "equal" or "peak".
  std::vector<std::array<double, 2>> active;  ///< From and to: equal for a touch, NaN if not known.
  /// The derivative of J as the side is loosened, so at most 0. For "equal" it is ∂J/∂value.
  double sensitivity = 0;
  /// Its error bar, which spans both one-sided derivatives at a kink; NaN where it is not known.
  double sensitivity_error = std::numeric_limits<double>::quiet_NaN();
  /// The largest excess over a soft side, and the largest value for "peak"; otherwise NaN.
  double excess = std::numeric_limits<double>::quiet_NaN();
  double peak = std::numeric_limits<double>::quiet_NaN();
};

/// They add up to J.
struct CostParts {
  double control = 0, state = 0, cross = 0, price = 0, fuel = 0, terminal = 0;
  double penalty = 0, peak = 0, rate = 0;
};

struct Infeasibility {
  Claim kind = Claim::bounds;
  /// Claim::bounds: the distance, in the norm √∫r v², from the nearest control in the box to the
  /// controls that meet the conditions; a proved lower bound on it; and where that control ends.
  double distance = 0;
  double least_distance = 0;
  std::vector<double> end_state;
  /// Claim::unreachable: a unit combination of states that no control moves, and by how much the
  /// target lies beyond it.
  std::vector<double> direction;
  double miss = 0;
  /// Claim::constraints: the bounds and conditions in the proof, each with its times in `active`.
  std::vector<ConstraintReport> conflict = {};
};

struct Seconds {
  double setup = 0, iterate = 0, polish = 0, certify = 0, output = 0, total = 0;
};

/// One entry per DR iteration.
struct History {
  std::vector<double> step_norm;      ///< ‖u_{k+1} − u_k‖∞
  std::vector<double> relative_step;  ///< The same, weighted by √r, over the size of the iterate.
};

/// Numbers that don't apply are NaN, such as the objective of an infeasible problem.
struct Result {
  Status status = Status::inaccurate;
  std::string message;
  double objective = 0;
  double dual_objective = 0;
  double grid_objective = 0;  ///< By DR's own quadrature.
  std::vector<double> energy_per_control;
  std::int64_t iterations = 0;
  std::int64_t newton_iterations = 0;
  std::vector<std::vector<double>> switching_times;  ///< Per control, ascending.
  /// ∂J/∂e in the order x0, xf, e, waypoints, u0, uf; NaN for a row that can't move on its own.
  std::vector<double> sensitivities;
  /// How many directions of the initial state the conditions leave open. `solution.x` is then one
  /// of many trajectories; the control is still unique.
  int undetermined_states = 0;
  Certificate certificate;
  std::optional<Infeasibility> infeasibility;
  Solution solution;
  Witness witness;
  History history;
  std::int64_t grid = 0;
  double gamma = 0;  ///< The step behind `solution.phi`.
  int ranks = 1;
  Seconds seconds;
  /// An error bar for each of `sensitivities`; NaN where the problem doesn't determine it.
  std::vector<double> sensitivity_errors;
  std::vector<ConstraintReport> constraints;
  CostParts cost_parts;
  /// What integrated the plant for DR's affine projection, such as "CVODES"; "" without DR.
  std::string integrator;
};

}  // namespace rachford
