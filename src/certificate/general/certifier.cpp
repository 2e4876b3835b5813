#include "certificate/general/certifier.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "certificate/general/conflict.hpp"
#include "certificate/general/defects.hpp"
#include "certificate/general/impulse.hpp"
#include "certificate/general/states.hpp"

namespace rachford {
namespace {

std::vector<double> listed_entries(const Vector& values) { return {values.begin(), values.end()}; }

std::string violation_fault(const Violation& violation, double tolerance) {
  std::string fault = excess("constraint_violation", violation.worst, tolerance);
  if (fault.empty() && !(violation.local <= row_give))
    fault = fmt::format(
        "constraint_violation = {:.2g} is more than rounding there, so the problem may be "
        "infeasible",
        violation.worst);
  return fault.empty() ? fault : fault + ", for " + violation.where;
}

/// Such as "y", or "y and what is linked to it".
std::string part_name(const QuadraticModel& model, Index part) {
  std::vector<Index> entries;
  for (Index j = 0; j < model.states() + model.controls(); ++j) {
    if (model.part_of(j) == part) entries.push_back(j);
  }
  const Index first = entries.front();
  return (first < model.states() ? model.state_names()[first]
                                 : model.control_names()[first - model.states()]) +
         (entries.size() > 1 ? " and what is linked to it" : "");
}

/// Sets the lower bound and its figures, and returns a fault or "". Each part is held to its own
/// cost.
std::string bound_from_below(const Cost& cost, Examination& examination) {
  ElementTrajectory& trajectory = *examination.trajectory;
  Result& result = examination.judgement.result;
  Certificate& c = result.certificate;
  const Vector scales = cost.terms + cost.rounding / c.tolerance;
  examination.scales = cost.moving_terms + cost.rounding / c.tolerance;
  Gap gap = duality_gap(trajectory, examination.adjoint, cost);
  DefectCharges charges =
      charge_defects(trajectory, examination.adjoint, gap, cost, c.tolerance * scales);
  examination.indicators = gap.indicators + charges.of_adjoint;
  examination.adjoint_gaps = charges.of_adjoint.rowwise().sum();
  Vector& gaps = examination.gaps =
      examination.indicators.rowwise().sum() + charges.of_states + charges.of_errors + cost.misfit;

  std::optional<Vector> above_floor;
  std::string fault, of_part;
  for (Index part = 0; part < gaps.size(); ++part) {
    const bool holds = gaps[part] <= c.tolerance * scales[part] && gap.faults[part].empty() &&
                       charges.start_residuals[part] <= c.tolerance;
    if (holds && !cost.vanishes[part]) continue;
    if (!above_floor) above_floor = cost_above_floor(trajectory, cost);
    const double simple = (*above_floor)[part] + cost.misfit[part];
    if (holds ? simple < gaps[part] : simple <= c.tolerance * scales[part]) {
      gaps[part] = simple;
      examination.indicators.row(part).setZero();
      examination.adjoint_gaps[part] = charges.start_residuals[part] = 0;
    } else if (!holds && of_part.empty()) {
      fault = gap.faults[part];
      of_part = excess("duality_gap", ratio(gaps[part], scales[part]), c.tolerance);
      if (!of_part.empty())
        of_part += fmt::format(" for {}, by the cost of that part alone",
                               part_name(trajectory.model(), part));
    }
  }
  c.cost_scale = scales.sum();
  examination.judgement.cost_rounding = cost.rounding.sum();
  c.duality_gap = ratio(gaps.sum(), c.cost_scale);
  c.adjoint_residual =
      worse(ratio(examination.adjoint_gaps.sum(), c.cost_scale), peak(charges.start_residuals));
  result.dual_objective = cost.total - gaps.sum();
  // ½ ‖u − u*‖²_R is at most the gap.
  const QuadraticModel& model = trajectory.model();
  bool is_weighted = model.convexity() > 0;
  for (const Index entry : model.layout().controls) {
    const Index i = entry - model.states();
    // One with a rate is a state, for which only a constant weight of its own is known to do.
    is_weighted = is_weighted && (i < 0 ? model.has_lone_weight(entry)
                                        : !model.may_jump(i) || model.has_token_weight(i));
  }
  c.control_error = std::sqrt(ratio(gaps.sum(), model.convexity() * cost.energies.sum()));
  if (!is_weighted || !std::isfinite(c.control_error)) c.control_error = not_a_number;
  const std::string figure = first_of({excess("adjoint_residual", c.adjoint_residual, c.tolerance),
                                       excess("duality_gap", c.duality_gap, c.tolerance), of_part});
  return figure + (figure.empty() || fault.empty() ? "" : "; ") + fault;
}

std::string judge_constraints(Examination& examination) {
  const ElementTrajectory& trajectory = *examination.trajectory;
  const Violation& violation = examination.violation = violation_of(trajectory);
  Result& result = examination.judgement.result;
  result.certificate.constraint_violation = violation.worst;
  const double exponent =
      trajectory.workspace().solver.growth() * trajectory.model().plant().duration();
  examination.judgement.adjoint_growth =
      static_cast<double>(trajectory.elements()) * std::exp(std::max(exponent, 0.0));
  return judge_conflict(trajectory, examination.adjoint, violation, result);
}

}  // namespace

std::string GeneralCertifier::judge_optimum(Examination& examination, double resolution) {
  const ElementTrajectory& trajectory = *examination.trajectory;
  Result& result = examination.judgement.result;
  Certificate& c = result.certificate;
  const Cost cost = cost_of(trajectory, resolution);
  result.objective = cost.total;
  result.cost_parts = cost.parts;
  result.energy_per_control = listed_entries(cost.energies);
  const std::string of_gap = bound_from_below(cost, examination);

  const Violation& violation = examination.violation = violation_of(trajectory);
  c.constraint_violation = violation.worst;
  const Vector& sizes = examination.judgement.state_sizes;
  c.sample_residual = state_mismatch(trajectory, sizes);
  const std::string of_states = unwatched_fault(trajectory, examination.adjoint, sizes, c);

  std::optional<ConditionCheck> conditions = check_by_gramian(trajectory, cost, tolerance_);
  if (!conditions) conditions = basis_check_(trajectory, cost, tolerance_);
  c.boundary_residual = conditions->boundary_residual;
  c.integration_error = conditions->integration_error;
  result.sensitivities = std::move(conditions->sensitivities);
  examination.is_regular = conditions->is_regular;
  const std::string impulse = impulse_fault(trajectory);
  examination.has_impulse = !impulse.empty();
  return first_of({impulse, conditions->doubt, violation_fault(violation, tolerance_),
                   excess("boundary_residual", c.boundary_residual, tolerance_), of_gap,
                   excess("sample_residual", c.sample_residual, tolerance_), of_states,
                   conditions->fault});
}

Examination GeneralCertifier::operator()(Witness witness, double resolution) {
  const QuadraticModel& model = workspace_.model;
  std::string fault = shape_fault(model, witness);
  const bool claims_optimum = witness.claim == Claim::optimal;
  Examination examination{{unjudged(fault, tolerance_), 0, Vector::Zero(model.states())},
                          std::make_unique<ElementTrajectory>(workspace_, std::move(witness))};
  if (!fault.empty()) return examination;
  ElementTrajectory& trajectory = *examination.trajectory;
  Judgement& judgement = examination.judgement;
  try {
    trajectory.integrate();
    examination.adjoint = sweep_adjoint(trajectory, claims_optimum);
    judgement.state_sizes = state_sizes_of(trajectory);
    fault =
        claims_optimum ? judge_optimum(examination, resolution) : judge_constraints(examination);
    examination.is_integrated = true;
    judgement.state_sizes += model.plant().origin().cwiseAbs();
    judgement.repeatability = trajectory.repeatability;
    Vector misses = trajectory.misses;
    for (const Conditions::Block& block : model.conditions().blocks) {
      const Index knot = trajectory.knot_at(block.elapsed);
      for (Index i = 0; i < block.weights.rows(); ++i)
        misses[block.rows[i]] +=
            block.weights.row(i).dot(trajectory.arrivals.col(knot) - trajectory.starts.col(knot));
    }
    judgement.result.certificate.condition_misses = listed_entries(misses);
  } catch (const IntegrationError& error) {
    fault = fmt::format("{} on the state or the adjoint equation", error.what());
  }
  pronounce(judgement, fault);
  return examination;
}

}  // namespace rachford
