#pragma once

#include <concepts>
#include <cstddef>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

namespace rachford {

/// One entry of the data: a number, or any callable of t.
class Signal {
 public:
  Signal(double value = 0) : value_(value) {}

  template <std::invocable<double> Function>
  requires(!std::same_as<Function, Signal>) Signal(Function function)
      : function_(std::move(function)) {}

  [[nodiscard]] bool is_constant() const { return !function_; }
  double operator()(double t) const { return function_ ? function_(t) : value_; }

 private:
  double value_ = 0;
  std::function<double(double)> function_;
};

/// A state with some entries fixed; std::nullopt leaves an entry free.
using PartialState = std::vector<std::optional<double>>;

struct Waypoint {
  double t = 0;                    ///< Strictly between t0 and tf.
  PartialState x;                  ///< May be empty if there is a window.
  std::vector<double> lower = {};  ///< A window: 1 or n entries; empty means unbounded.
  std::vector<double> upper = {};
};

/// lower ≤ x · state + u · control + offset ≤ upper. The two bounds may be equal.
struct Constraint {
  std::string name = {};
  std::vector<Signal> x = {};  ///< n entries; empty means 0.
  std::vector<Signal> u = {};  ///< m entries; empty means 0.
  Signal lower = -std::numeric_limits<double>::infinity();
  Signal upper = std::numeric_limits<double>::infinity();
  /// It holds from `from` to `to`, by default t0 and tf; or, without `u`, at the one time `at`.
  std::optional<double> from = {}, to = {}, at = {};
  Signal offset = 0;
  /// With either, the bounds are soft: an excess e costs ∫ penalty e + ½ penalty_squared e² dt.
  /// With `at` or `integral`, that counts once.
  std::optional<Signal> penalty = {}, penalty_squared = {};
  bool integral = false;  ///< Whether the bounds are on the value's integral from `from` to `to`.
  double peak_price = 0;  ///< Adds this times the value's largest to the cost.
};

/// ‖y‖₂ − upper_x · state − upper_u · control ≤ upper, for y = x state + u control + offset.
struct Norm {
  std::string name = {};
  std::vector<std::string> of = {};  ///< The states and controls in y, in place of `x` and `u`.
  std::vector<std::vector<Signal>> x = {}, u = {};  ///< k × n and k × m; empty means 0.
  std::vector<Signal> offset = {};                  ///< 1 or k entries; empty means 0.
  std::optional<Signal> upper = {};  ///< By default 0 with `upper_x` or `upper_u`, and else none.
  std::vector<Signal> upper_x = {}, upper_u = {};  ///< n and m entries; empty means 0.
  Signal price = 0;                                ///< Adds ∫ price ‖y‖₂ dt to the cost.
  // These are as in a Constraint.
  std::optional<double> from = {}, to = {}, at = {};
  std::optional<Signal> penalty = {}, penalty_squared = {};
  bool integral = false;
  double peak_price = 0;
};

/// One entry of a sparse matrix, counted from 0. Entries in the same place add up.
struct SparseEntry {
  std::size_t row = 0, column = 0;
  double value = 0;
};

/// minimise    ∫ ½ zᵀ [Q N; Nᵀ R] z + x_price · x + u_price · u + fuel · |u| dt
///             + ½ δᵀ Qf δ + xf_price · x(tf),
///             where z = (x − x_ref, u − u_ref) and δ = x(tf) − xf_ref,
/// subject to  x' = A(t) x + B(t) u + c(t),   lower(t) ≤ u(t) ≤ upper(t),
///             x0, xf, E0 x(t0) + Ef x(tf) = e and the waypoints,
///             the state bounds, the windows, the constraints, the norms and the rates,
///             which may add costs of their own.
///
/// Matrices are lists of rows. Only tf, A and B are required, and the cost is then ½ ∫ Σ r_i u_i².
struct Problem {
  std::string name;
  double t0 = 0;
  double tf = 0;
  /// Times at which the data jump or kink.
  std::vector<double> breaks;
  /// Times inside smooth features narrower than a thousandth of the horizon, which sampling a
  /// callable could miss. The problem-file reader finds its own.
  std::vector<double> probes;

  std::vector<std::vector<Signal>> A;  ///< n × n
  std::vector<std::vector<Signal>> B;  ///< n × m
  std::vector<Signal> c;               ///< n entries; empty means 0.
  std::vector<Signal> r;               ///< 1 or m entries; empty means 1.
  std::vector<Signal> lower;           ///< 1 or m entries; empty means −∞.
  std::vector<Signal> upper;           ///< 1 or m entries; empty means +∞.

  PartialState x0;  ///< n entries; empty means all free.
  PartialState xf;
  std::vector<std::vector<double>> E0;  ///< One row per entry of e; empty means 0.
  std::vector<std::vector<double>> Ef;
  std::vector<double> e;
  std::vector<Waypoint> waypoints;

  std::vector<std::string> states;    ///< Names for output; empty means x1, x2, ...
  std::vector<std::string> controls;  ///< Empty means u1, u2, ...

  /// One number, which multiplies the identity; one row or column, which is the diagonal; or a
  /// symmetric matrix. Empty means 0, and for R the diagonal r.
  std::vector<std::vector<Signal>> Q = {}, R = {};
  std::vector<std::vector<double>> Qf = {};
  std::vector<std::vector<Signal>> N = {};  ///< n × m; empty means 0.

  // Each of these has one entry for all, or one per state or control.
  std::vector<Signal> x_ref = {}, u_ref = {}, x_price = {}, u_price = {};  ///< Empty means 0.
  std::vector<double> xf_ref = {};    ///< Empty means x_ref at tf.
  std::vector<double> xf_price = {};  ///< Empty means 0.
  std::vector<Signal> x_lower = {},
                      x_upper = {};  ///< Held at every instant; empty means unbounded.
  std::vector<double> x0_lower = {}, x0_upper = {}, xf_lower = {}, xf_upper = {};

  std::vector<Constraint> constraints = {};
  std::vector<Signal> fuel = {};  ///< 1 or m weights on |u|, at least 0; empty means 0.

  /// A constant A, in place of `A`. It is n × n, where n is the number of rows of B.
  std::vector<SparseEntry> A_sparse = {};

  /// Constant and nonsingular, for mass x' = A x + B u + c: one number, a diagonal or a matrix.
  /// Empty means the identity. p and w are those of the system divided through by it.
  std::vector<std::vector<double>> mass = {};
  std::vector<SparseEntry> mass_sparse = {};  ///< In place of `mass`.

  std::vector<Norm> norms = {};
  /// They make the state bounds soft, as in a Constraint. 1 or n entries; ∞ keeps a bound hard.
  std::vector<Signal> x_penalty = {}, x_penalty_squared = {};

  /// Bounds on du/dt, and the weights in ∫ ½ Σ rate_i (du_i/dt)² dt. 1 or m entries; empty means
  /// none. A control that has any of them is continuous.
  std::vector<Signal> rate_lower = {}, rate_upper = {}, rate = {};
  PartialState u0 = {}, uf = {};  ///< Such controls at the ends. m entries; empty means all free.

  /// The controls are held on steps of this length from t0, of which the last may be shorter; or
  /// they may change only at these times. du/dt is then (u[k] − u[k−1]) over the length of step k.
  std::optional<double> sample_time = {};
  std::vector<double> sample_times = {};
  /// Whether x[k+1] = A x[k] + B u[k] + c, at t = t0 + k sample_time, which is 1 by default. Sums
  /// over the steps then take the integrals' place.
  bool discrete = false;
};

}  // namespace rachford
