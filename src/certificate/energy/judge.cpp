#include "certificate/energy/judge.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "certificate/energy/claims.hpp"
#include "certificate/energy/shortfall.hpp"
#include "certificate/energy/switches.hpp"
#include "ode/integrator.hpp"

namespace rachford {
namespace {

std::vector<double> to_list(const Vector& values) { return {values.begin(), values.end()}; }

/// How far x(t0) lies from the conditions on it, each state over its size.
double start_miss(const Answer& answer, const Figures& figures) {
  const AdjointSpace& space = answer.space();
  const Vector start = answer.states().col(0);
  const Vector moved = space.coupling().onto_start(start, space.model().conditions().e) - start;
  double largest = 0;
  for (Index i = 0; i < moved.size(); ++i) {
    largest = worse(largest, ratio(std::abs(moved[i]), figures.state_sizes()[i]));
  }
  return largest;
}

/// The states' sizes in one run from x(t0), where an unstable plant magnifies what any segment
/// errs.
Vector magnified_sizes(const Flow& flow, const Trajectory& path) {
  Vector carried = Vector::Zero(path.extents.rows());
  Vector sizes = carried;
  for (Index k = 0; k < flow.segment_count(); ++k) {
    carried = flow.segments()[k].across() * carried;
    carried += (carried.array() < 0).select(-path.extents.col(k), path.extents.col(k)).matrix();
    sizes = sizes.cwiseMax(carried.cwiseAbs());
  }
  return sizes;
}

/// Without a solution there is no trajectory through the anchors to show, only the one that the
/// control really leads to. That is `path`.
std::string judge_infeasibility(const Answer& answer, const Figures& figures,
                                const Trajectory& path, Judgement& judgement) {
  const Model& model = answer.space().model();
  Result& result = judgement.result;
  const Vector end_state = path.arrivals.rightCols<1>();
  const bool bounds = result.witness.claim == Claim::bounds;
  std::string fault =
      bounds ? judge_bounds(answer, figures, result) : judge_unreachable(answer, result);
  result.infeasibility->end_state = to_list(model.origin() + model.to_user() * end_state);
  judgement.state_sizes = judgement.state_sizes.cwiseMax(
      magnitudes(model.to_user()) * magnified_sizes(answer.space().flow(), path));
  judgement.pairing = figures.pairing();
  if (!bounds) describe_shortfall(model, judgement.pairing, result);
  if (bounds) judgement.open_span = undetermined_span(answer);
  Certificate& c = result.certificate;
  c.sample_residual = start_miss(answer, figures);
  // Only rounding moves it, whatever the tolerance.
  if (fault.empty() && !(c.sample_residual <= transition_error / least_state_share)) {
    return "the trajectory doesn't set out from the initial state";
  }
  return fault;
}

}  // namespace

Judge::Judge(MPI_Comm comm, const Model& model, std::span<const double> knots, double tolerance,
             std::shared_ptr<const AdjointSpace> built)
    : owned_(built && built->flow().exponentials() == built->flow().segment_count()
                 ? std::move(built)
                 : std::make_shared<const AdjointSpace>(comm, model, knots, checker_tolerance)),
      space_(*owned_),
      tolerance_(tolerance) {}

Judgement Judge::operator()(Witness witness, std::vector<double> times, double gamma,
                            double least_norm) const {
  const Model& model = space_.model();
  std::string fault = range_fault(witness);
  Judgement judgement{unjudged(fault, tolerance_), 0, Vector::Zero(model.states())};
  Result& result = judgement.result;
  result.witness = std::move(witness);
  result.gamma = gamma;
  if (!fault.empty()) return judgement;

  const Claim claim = result.witness.claim;
  const Answer answer(space_, result.witness);
  const SamplePlaces places(space_.flow(), times);
  result.switching_times = switching_times(answer, claim == Claim::bounds);
  result.undetermined_states = static_cast<int>(space_.coupling().undetermined());
  Series states;
  try {
    const bool solved = claim == Claim::optimal;
    Trajectory path = integrate_state(answer, solved ? places : SamplePlaces(space_.flow(), {}),
                                      Start::at_anchors);
    double gain = 0;
    for (const Piece& piece : space_.flow().pieces())
      gain = std::max(gain, peak(piece.data->reach));
    const Figures figures(answer, path, least_norm, least_norm * gain);
    judgement.repeatability = figures.repeatability();
    judgement.state_sizes = magnitudes(model.to_user()) * figures.state_sizes();
    if (!solved) path = integrate_state(answer, places, Start::once);
    fault = solved ? judge_optimum(answer, path, figures, result)
                   : judge_infeasibility(answer, figures, path, judgement);
    result.certificate.condition_misses =
        to_list(model.conditions().user_misses(answer.condition_misses(path.arrivals)));
    states = std::move(path.samples);
  } catch (const IntegrationError& error) {
    fault = fmt::format("{} on the state equation", error.what());
    const auto n = static_cast<std::size_t>(model.states());
    states = {n, std::vector(places.count() * n, not_a_number)};
  }
  // Only now, so that these and the verdict's large matrices are never held together.
  result.solution = sample_adjoint(answer, places, gamma);
  result.solution.t = std::move(times);
  result.solution.x = std::move(states);
  pronounce(judgement, fault);
  return judgement;
}

}  // namespace rachford
