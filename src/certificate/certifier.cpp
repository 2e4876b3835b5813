#include "certificate/certifier.hpp"

#include <fmt/core.h>

#include <utility>

#include "certificate/claims.hpp"
#include "certificate/comparison.hpp"
#include "certificate/switches.hpp"
#include "ode/integrator.hpp"

namespace rachford {
namespace {

std::string success(const Result& result) {
  const Certificate& c = result.certificate;
  if (!result.infeasibility) {
    return fmt::format(
        "the control meets the conditions to {:.1e} and the duality gap is {:.1e}, within the "
        "tolerance {:g}",
        c.boundary_residual, c.duality_gap, c.tolerance);
  }
  const Infeasibility& proof = *result.infeasibility;
  if (proof.kind == Claim::unreachable) {
    return fmt::format(
        "no control moves one combination of the states, or the conditions contradict each other, "
        "and the target misses by {:.6g}",
        proof.miss);
  }
  return fmt::format(
      "the bounds are too tight: within them, the nearest control differs by {:.6g} in norm from "
      "one that meets the conditions{}",
      proof.distance,
      is_pinned_down(result) ? ""
                             : fmt::format(", as far as was found, and none by less than {:.6g}",
                                           proof.least_distance));
}

std::vector<double> to_list(const Vector& values) { return {values.begin(), values.end()}; }

}  // namespace

bool is_pinned_down(const Result& result) {
  const Certificate& c = result.certificate;
  return c.duality_gap <= c.tolerance * c.separation + 10 * c.integration_error;
}

Result unjudged(const std::string& reason, double tolerance) {
  Result result;
  result.objective = result.dual_objective = result.grid_objective = not_a_number;
  Certificate& c = result.certificate;
  c.boundary_residual = c.adjoint_residual = c.duality_gap = c.sample_residual = not_a_number;
  c.integration_error = c.fixed_point_residual = c.separation = not_a_number;
  c.tolerance = tolerance;
  result.message = c.reason = reason;
  return result;
}

Certifier::Certifier(MPI_Comm comm, const Model& model, std::span<const double> knots,
                     double tolerance)
    : space_(comm, model, knots, checker_tolerance), tolerance_(tolerance) {}

Result Certifier::judge(Witness witness, std::vector<double> times, double gamma,
                        const Result* stored) const {
  const Model& model = space_.model();
  std::string fault = shape_fault(model, witness);
  Result result = unjudged(fault, tolerance_);
  result.witness = std::move(witness);
  result.gamma = gamma;
  if (!fault.empty()) return result;

  const Claim claim = result.witness.claim;
  const Answer answer(space_, result.witness);
  const SamplePlaces places(space_.flow(), times);
  result.solution = sample_adjoint(answer, places, gamma);
  result.solution.t = std::move(times);
  result.switching_times = switching_times(answer, claim == Claim::bounds);
  result.undetermined_states = static_cast<int>(space_.coupling().undetermined());
  Certificate& certificate = result.certificate;
  try {
    // Without a solution there is no trajectory through the anchors to show, only the one that
    // the control really leads to.
    const bool solved = claim == Claim::optimal;
    Trajectory path = integrate_state(answer, solved ? places : SamplePlaces(space_.flow(), {}),
                                      Start::at_anchors);
    const Figures figures(answer, path);
    if (solved) {
      fault = judge_optimum(answer, figures, result);
    } else {
      path = integrate_state(answer, places, Start::once);
      const Vector end_state = path.arrivals.rightCols<1>();
      fault = claim == Claim::bounds ? judge_bounds(answer, figures, result)
                                     : judge_unreachable(answer, end_state, result);
      result.infeasibility->end_state = to_list(model.to_user() * end_state);
      certificate.sample_residual = 0;
    }
    certificate.condition_misses =
        to_list(model.conditions().user_misses(answer.condition_misses(path.arrivals)));
    result.solution.x = std::move(path.samples);
    if (stored != nullptr) {
      const auto [size, what] = compare(model, *stored, result, figures.state_sizes());
      certificate.sample_residual = worse(certificate.sample_residual, size);
      if (fault.empty() && !(size <= tolerance_)) {
        fault = fmt::format("the stored {} differs from the recomputed one: {}", what,
                            excess("sample_residual", size, tolerance_));
      }
    }
  } catch (const IntegrationError& error) {
    fault = fmt::format("{} on the state equation", error.what());
    result.solution.x = {result.solution.p.columns,
                         std::vector(result.solution.p.values.size(), not_a_number)};
  }

  certificate.passed = fault.empty();
  result.message = certificate.reason = certificate.passed ? success(result) : fault;
  if (certificate.passed) {
    result.status = claim == Claim::optimal ? Status::optimal : Status::infeasible;
  }
  return result;
}

}  // namespace rachford
