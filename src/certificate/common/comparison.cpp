#include "certificate/common/comparison.hpp"

#include <algorithm>
#include <cmath>

#include "certificate/common/compare_reports.hpp"
#include "certificate/common/compare_samples.hpp"
#include "model/quadratic_model.hpp"
#include "model/result_fields.hpp"
#include "model/scheme.hpp"

namespace rachford {
namespace {

/// A figure of the certificate is partly the error of the integration that measured it, and is
/// reproduced only to its order of magnitude.
constexpr double figure_factor = 10;

void compare_infeasibility(Comparison& comparison, const Infeasibility& stored,
                           const Infeasibility& fresh, const Vector& state_sizes, double size,
                           double of_miss) {
  comparison.require("kind of infeasibility", stored.kind == fresh.kind);
  size = std::max(fresh.distance, size);
  comparison.list("distance", {stored.distance}, {fresh.distance}, size);
  // Another search may prove a little more or less, as far as this one leaves the distance open.
  const double open = fresh.distance - fresh.least_distance;
  const double apart = difference(stored.least_distance, fresh.least_distance);
  comparison.require("least distance",
                     apart <= std::fmax(2 * open + comparison.allowed() * size, 0) +
                                  1e-6 * std::fmax(fresh.distance, 0) &&
                         !(stored.least_distance > stored.distance));
  comparison.series("end state", {stored.end_state.size(), stored.end_state},
                    {fresh.end_state.size(), fresh.end_state}, state_sizes);
  comparison.list("direction", stored.direction, fresh.direction);
  comparison.list("miss", {stored.miss}, {fresh.miss}, (1 + of_miss) * std::abs(fresh.miss));
}

void compare_certificates(Comparison& comparison, const Units& units, const Result& stored,
                          const Result& fresh, const Vector& state_sizes) {
  const Certificate &theirs = stored.certificate, &ours = fresh.certificate;
  const Vector row_sizes = units.row_sizes(state_sizes);
  comparison.series("miss of a condition",
                    {theirs.condition_misses.size(), theirs.condition_misses},
                    {ours.condition_misses.size(), ours.condition_misses}, row_sizes);
  const bool is_first = theirs.revision < current_revision;

  for (const auto& [name, figure, in_every_file] : certificate_figures) {
    // control_error is NaN where u is 0, which rounding may decide.
    if (figure == &Certificate::fixed_point_residual || (is_first && !in_every_file) ||
        (figure == &Certificate::control_error && fresh.objective == 0))
      continue;
    comparison.require(name, std::isnan(theirs.*figure) == std::isnan(ours.*figure) ||
                                 (figure == &Certificate::sample_residual && fresh.infeasibility));
  }
  const double noise =
      comparison.allowed() + figure_factor * figure_factor * ours.integration_error;
  // The first revision measured a general answer against other sizes.
  const bool is_measured_alike = !is_first || fresh.witness.u.values.empty();
  const auto similar = [&](const char* name, double Certificate::*figure) {
    if (std::isnan(theirs.*figure)) return;
    const auto [low, high] = std::minmax(theirs.*figure, ours.*figure);
    const bool alike = high <= figure_factor * low + noise;
    comparison.require(
        name, low >= 0 && (alike || (!is_measured_alike &&
                                     (!theirs.passed || theirs.*figure <= theirs.tolerance))));
  };
  similar("adjoint_residual", &Certificate::adjoint_residual);
  if (fresh.infeasibility) {
    // Another search may prove a little more or less, as far as this one leaves the distance open.
    const double open = std::fmax(ours.duality_gap, 0) + std::fmax(theirs.duality_gap, 0) +
                        ours.integration_error + theirs.integration_error;
    if (ours.passed) {
      comparison.require(
          "separation",
          theirs.separation > 0 && theirs.separation <= 1 + noise &&
              (std::abs(theirs.separation - ours.separation) <=
                   (is_measured_alike ? loosest : 0.5) * ours.separation + 2 * open ||
               (!is_measured_alike && units.has_origin && theirs.separation < ours.separation)));
      comparison.require(
          "integration_error",
          theirs.integration_error >= 0 &&
              (!is_measured_alike ||
               theirs.integration_error <= figure_factor * ours.integration_error + noise));
      comparison.require("duality_gap", !(theirs.duality_gap >
                                          figure_factor * ours.duality_gap + loosest + noise));
    }
    if (is_measured_alike) similar("constraint_violation", &Certificate::constraint_violation);
    return;
  }
  for (const auto& [name, figure] :
       {std::pair{"boundary_residual", &Certificate::boundary_residual},
        {"constraint_violation", &Certificate::constraint_violation},
        {"duality_gap", &Certificate::duality_gap},
        {"integration_error", &Certificate::integration_error},
        {"state_error", &Certificate::state_error}}) {
    similar(name, figure);
  }
  if (!is_first && theirs.tolerance == ours.tolerance) {
    comparison.list("cost_scale", {theirs.cost_scale}, {ours.cost_scale}, 1e3 * ours.cost_scale);
    const auto [low, high] = std::minmax(theirs.control_error, ours.control_error);
    comparison.require("control_error",
                       !(low < 0 || high > figure_factor * low + std::sqrt(noise)));
  }
  comparison.require("sample_residual",
                     !theirs.passed || theirs.sample_residual <= theirs.tolerance);
  // Files of earlier releases have no error bars.
  bool agrees = stored.sensitivity_errors.empty() ||
                stored.sensitivity_errors.size() == fresh.sensitivity_errors.size();
  for (std::size_t i = 0; agrees && i < stored.sensitivity_errors.size(); ++i) {
    const double bar = stored.sensitivity_errors[i], needed = fresh.sensitivity_errors[i];
    agrees = std::isnan(bar) ? std::isnan(needed) : figure_factor * figure_factor * bar >= needed;
  }
  comparison.require("error of a sensitivity", agrees);
}

}  // namespace

Units units_of(const Model& model) {
  const Conditions& conditions = model.conditions();
  const auto row_sizes = [&](const Vector& state_sizes) {
    const Vector sizes = magnitudes(model.from_user()) * state_sizes;
    Vector rows = conditions.e.cwiseAbs();
    for (const Conditions::Block& block : conditions.blocks)
      rows(block.rows) += magnitudes(block.weights) * sizes;
    rows = rows.cwiseProduct(conditions.row_scale);
    return conditions.mixing.size() > 0 ? Vector(magnitudes(conditions.unmixing) * rows) : rows;
  };
  const auto pairing = [&](const Vector& multipliers) {
    return conditions.model_multipliers(multipliers).cwiseAbs().dot(conditions.e.cwiseAbs());
  };
  return {model.stretch_ends(),
          model.typical().r().cwiseSqrt(),
          model.to_user().rowwise().norm(),
          model.from_user().colwise().norm().transpose(),
          model.observed_states(),
          conditions.count(),
          row_sizes,
          pairing};
}

Units units_of(const QuadraticModel& model, const Judgement& judgement) {
  const UserLayout& layout = model.layout();
  Units units = units_of(model.plant());
  units.root_r.conservativeResize(std::ssize(layout.controls));
  for (Index i = 0; i < units.root_r.size(); ++i) {
    // A control with a rate is comparable with the rest at about its rate times the horizon.
    if (layout.controls[i] < model.states()) units.root_r[i] /= units.duration();
  }
  units.states.conservativeResize(layout.states);
  units.adjoints.conservativeResize(layout.states);
  std::erase_if(units.observed_states, [&](Index i) { return i >= layout.states; });
  units.row_sizes = [&layout, of_all = units.row_sizes,
                     added = judgement.added_state_sizes](const Vector& sizes) {
    return Vector(of_all((Vector(sizes.size() + added.size()) << sizes, added).finished())(
        layout.conditions));
  };
  return units;
}

Discrepancy compare(const Units& units, const Result& stored, const Judgement& judgement) {
  const Result& fresh = judgement.result;
  const bool is_first = stored.certificate.revision < current_revision;
  Comparison comparison(
      closeness + std::min(judgement.repeatability, fresh.infeasibility ? infinity : loosest));

  const Vector state_sizes =
      compare_samples(comparison, units, stored.solution, judgement, is_first);
  if (fresh.witness.scheme == scheme_name(Scheme::condensed))
    compare_condensed(comparison, units, stored.witness, fresh.witness, state_sizes,
                      fresh.solution.p);
  double cost_size = 0;
  for (const auto& part : cost_figures) cost_size += std::abs(fresh.cost_parts.*part.member);
  cost_size += judgement.cost_rounding / closeness;
  comparison.list("objective", {stored.objective}, {fresh.objective}, cost_size);
  for (const auto& part : cost_figures) {  // Files of earlier releases have none.
    if (std::isnan(stored.cost_parts.control) && fresh.witness.u.values.empty()) break;
    comparison.list("part of the cost", {stored.cost_parts.*part.member},
                    {fresh.cost_parts.*part.member}, cost_size);
  }
  const bool is_noise = is_first && costs_nothing(judgement);
  if (!is_noise)
    compare_reports(comparison, "list of constraints", units, is_first, stored.constraints,
                    fresh.constraints, judgement.price_sizes, fresh.certificate.cost_scale);
  // The dual's value is what is left of the pairing, which near a threshold is far larger than J.
  const double pairing =
      units.pairing(Vector::Map(stored.witness.multipliers.data(), units.conditions));
  double dual_size = std::fmax(cost_size, pairing * transition_error / closeness);
  if (is_first && !fresh.witness.u.values.empty()) {  // It charged the defects otherwise.
    const Certificate& c = fresh.certificate;
    dual_size += figure_factor * std::fmax(c.duality_gap, stored.certificate.duality_gap) *
                 c.cost_scale / closeness;
  }
  if (!is_noise || !(stored.dual_objective <= fresh.objective + judgement.cost_rounding))
    comparison.list("dual objective", {stored.dual_objective}, {fresh.dual_objective}, dual_size);
  // Each entry is held to its own size, but for what rounding in the largest leaves in it.
  const auto each_entry = [&](const char* name, const std::vector<double>& theirs,
                              const std::vector<double>& ours, const auto& floor_for) {
    comparison.each(name, {1, theirs}, {1, ours}, [&](std::size_t k, std::size_t) {
      return std::abs(ours[k]) + floor_for(ours[k]);
    });
  };
  each_entry("energy per control", stored.energy_per_control, fresh.energy_per_control,
             [&](double own) {
               return least_state_share * std::sqrt(cost_size * (own + epsilon * cost_size));
             });
  // They are the witness's own numbers, unless a part at rest was judged without its rounding.
  const double largest = finite_peak({1, fresh.sensitivities}, 0);
  each_entry("list of sensitivities", stored.sensitivities, fresh.sensitivities,
             [&](double own) { return own == 0 ? largest * transition_error / closeness : 0; });
  comparison.require("count of undetermined states",
                     stored.undetermined_states == fresh.undetermined_states);
  if (!is_noise && !(is_first && units.has_token_weight))
    compare_switches(comparison, units, stored, judgement);
  compare_certificates(comparison, units, stored, fresh, state_sizes);
  if (stored.infeasibility && fresh.infeasibility) {
    // The distance has the errors of the part that is infeasible, and the rounding of all.
    const Certificate& c = fresh.certificate;
    const Vector& root_r = units.root_r;
    double size = 0;
    for (Index i = 0; i < root_r.size(); ++i) {
      size = std::max(size, root_r[i] * finite_peak(fresh.solution.u, i));
    }
    size *= least_state_share * std::sqrt(units.duration());
    if (fresh.infeasibility->least_distance > 0) {
      size += fresh.infeasibility->least_distance / c.separation * 100 * c.integration_error /
              closeness;
    }
    compare_infeasibility(comparison, *stored.infeasibility, *fresh.infeasibility, state_sizes,
                          size, ratio(c.integration_error, c.separation) / closeness);
    compare_reports(comparison, "conflict", units, is_first, stored.infeasibility->conflict,
                    fresh.infeasibility->conflict);
  } else {
    comparison.require("kind of infeasibility", !stored.infeasibility && !fresh.infeasibility);
  }
  if (stored.certificate.passed && fresh.certificate.passed)
    compare_messages(comparison, stored, fresh);
  return comparison.found;
}

}  // namespace rachford
