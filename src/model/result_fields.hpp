#pragma once

#include <array>

#include "rachford/result.hpp"

// The one description of a result's fields. The JSON, the run file and the broadcast all walk it,
// so a new field is added here and nowhere else.

namespace rachford {

/// What the length of a list, or the columns of a Series, must come to. Either may be empty.
/// `rows` are those that hold on an interval.
enum class Extent { any, states, controls, rows };

struct ResultField {
  const char* name;
  const char* stored_in;  ///< The run file's group, or "" for its root.
  const char* shown_in;   ///< The JSON's object, "" for the top, or null if it isn't shown.
  Extent extent = Extent::any;
  bool in_every_file = true;  ///< False for one that earlier releases didn't write.
};

template <typename Owner>
struct Figure {
  const char* name;
  double Owner::*member;
  bool in_every_file = true;
};

inline constexpr std::array<Figure<Certificate>, 11> certificate_figures = {{
    {"boundary_residual", &Certificate::boundary_residual},
    {"adjoint_residual", &Certificate::adjoint_residual},
    {"duality_gap", &Certificate::duality_gap},
    {"sample_residual", &Certificate::sample_residual},
    {"integration_error", &Certificate::integration_error},
    {"fixed_point_residual", &Certificate::fixed_point_residual},
    {"separation", &Certificate::separation},
    {"state_error", &Certificate::state_error, false},
    {"constraint_violation", &Certificate::constraint_violation, false},
    {"cost_scale", &Certificate::cost_scale, false},
    {"control_error", &Certificate::control_error, false},
}};

struct SolutionSeries {
  const char* name;
  Series Solution::*member;
  Extent columns;
  bool in_every_file = true;
};

inline constexpr std::array<SolutionSeries, 13> solution_series = {{
    {"u", &Solution::u, Extent::controls},
    {"w", &Solution::w, Extent::controls},
    {"phi", &Solution::phi, Extent::controls},
    {"lower", &Solution::lower, Extent::controls},
    {"upper", &Solution::upper, Extent::controls},
    {"x", &Solution::x, Extent::states},
    {"p", &Solution::p, Extent::states},
    {"y", &Solution::y, Extent::rows, false},
    {"y_lower", &Solution::y_lower, Extent::rows, false},
    {"y_upper", &Solution::y_upper, Extent::rows, false},
    {"eta", &Solution::eta, Extent::rows, false},
    {"x_ref", &Solution::x_ref, Extent::states, false},
    {"u_ref", &Solution::u_ref, Extent::controls, false},
}};

inline constexpr std::array<Figure<CostParts>, 9> cost_figures = {{
    {"control", &CostParts::control},
    {"state", &CostParts::state},
    {"cross", &CostParts::cross},
    {"price", &CostParts::price},
    {"fuel", &CostParts::fuel},
    {"terminal", &CostParts::terminal},
    {"penalty", &CostParts::penalty, false},
    {"peak", &CostParts::peak, false},
    {"rate", &CostParts::rate, false},
}};

constexpr const char* claim_name(Claim claim) {
  if (claim == Claim::optimal) return "optimal";
  if (claim == Claim::constraints) return "constraints";
  return claim == Claim::bounds ? "bounds" : "unreachable";
}

// Each calls visit(ResultField, member) in the JSON's order, on a const object or not.

template <typename Owner, typename Visit>
void for_each_field_of_certificate(Owner& certificate, const Visit& visit) {
  constexpr const char* in = "certificate";
  visit({"passed", in, in}, certificate.passed);
  visit({"reason", in, in}, certificate.reason);
  visit({"tolerance", in, in}, certificate.tolerance);
  for (const auto& [name, member, in_every_file] : certificate_figures) {
    visit({name, in, in, Extent::any, in_every_file}, certificate.*member);
  }
  visit({"condition_misses", in, in}, certificate.condition_misses);
  visit({"revision", in, nullptr, Extent::any, false}, certificate.revision);
}

template <typename Owner, typename Visit>
void for_each_field_of_proof(Owner& proof, const Visit& visit) {
  constexpr const char* in = "infeasibility";
  visit({"kind", in, in}, proof.kind);
  visit({"distance", in, in}, proof.distance);
  visit({"least_distance", in, in}, proof.least_distance);
  visit({"end_state", in, in, Extent::states}, proof.end_state);
  visit({"direction", in, in, Extent::states}, proof.direction);
  visit({"miss", in, in}, proof.miss);
  visit({"conflict", in, in, Extent::any, false}, proof.conflict);
}

template <typename Owner, typename Visit>
void for_each_field_of_witness(Owner& witness, const Visit& visit) {
  constexpr const char* in = "certificate";
  visit({"claim", in, nullptr}, witness.claim);
  visit({"elapsed", in, nullptr}, witness.elapsed);
  visit({"x", in, nullptr}, witness.x);
  visit({"p", in, nullptr}, witness.p);
  visit({"multipliers", in, nullptr}, witness.multipliers);
  visit({"u", in, nullptr, Extent::any, false}, witness.u);
  visit({"dual_x", in, nullptr, Extent::any, false}, witness.dual_x);
  visit({"dual_u", in, nullptr, Extent::any, false}, witness.dual_u);
  visit({"densities", in, nullptr, Extent::any, false}, witness.densities);
  visit({"atoms", in, nullptr, Extent::any, false}, witness.atoms);
  visit({"point_multipliers", in, nullptr, Extent::any, false}, witness.point_multipliers);
  visit({"scheme", in, nullptr, Extent::any, false}, witness.scheme);
  visit({"turns", in, nullptr, Extent::any, false}, witness.turns);
}

template <typename Owner, typename Visit>
void for_each_field_of_solution(Owner& solution, const Visit& visit) {
  visit({"t", "solution", nullptr}, solution.t);
  for (const auto& [name, member, columns, in_every_file] : solution_series) {
    visit({name, "solution", nullptr, columns, in_every_file}, solution.*member);
  }
}

/// All but the solution and the history, which are large. A visitor that is given the optional
/// infeasibility goes on with for_each_field_of_proof().
template <typename Owner, typename Visit>
void for_each_field_of_verdict(Owner& result, const Visit& visit) {
  visit({"status", "", ""}, result.status);
  visit({"message", "", ""}, result.message);
  visit({"objective", "", ""}, result.objective);
  visit({"dual_objective", "", ""}, result.dual_objective);
  visit({"grid_objective", "", ""}, result.grid_objective);
  visit({"gamma", "", ""}, result.gamma);
  visit({"energy_per_control", "solution", "", Extent::controls}, result.energy_per_control);
  visit({"iterations", "", ""}, result.iterations);
  visit({"newton_iterations", "", ""}, result.newton_iterations);
  visit({"switching_times", "solution", "", Extent::controls}, result.switching_times);
  visit({"sensitivities", "solution", ""}, result.sensitivities);
  visit({"sensitivity_errors", "solution", "", Extent::any, false}, result.sensitivity_errors);
  visit({"undetermined_states", "", ""}, result.undetermined_states);
  visit({"constraints", "solution", "", Extent::any, false}, result.constraints);
  for (const auto& [name, member, unused] : cost_figures) {
    visit({name, "cost_parts", "cost_parts", Extent::any, false}, result.cost_parts.*member);
  }
  for_each_field_of_certificate(result.certificate, visit);
  for_each_field_of_witness(result.witness, visit);
  visit({"infeasibility", "", ""}, result.infeasibility);
  visit({"grid", "", ""}, result.grid);
  visit({"ranks", "", ""}, result.ranks);
  visit({"integrator", "", "", Extent::any, false}, result.integrator);
  visit({"setup", "seconds", "seconds"}, result.seconds.setup);
  visit({"iterate", "seconds", "seconds"}, result.seconds.iterate);
  visit({"polish", "seconds", "seconds"}, result.seconds.polish);
  visit({"certify", "seconds", "seconds"}, result.seconds.certify);
  visit({"output", "seconds", "seconds"}, result.seconds.output);
  visit({"total", "seconds", "seconds"}, result.seconds.total);
}

template <typename Owner, typename Visit>
void for_each_field(Owner& result, const Visit& visit) {
  for_each_field_of_verdict(result, visit);
  for_each_field_of_solution(result.solution, visit);
  visit({"step_norm", "history", nullptr}, result.history.step_norm);
  visit({"relative_step", "history", nullptr}, result.history.relative_step);
}

}  // namespace rachford
