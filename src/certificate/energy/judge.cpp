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

/// Such as "position (upper) at t = 0.2; force (lower) from t = 0 to 0.2". In a long list, the
/// conditions at one time make one entry.
std::string listed(const std::vector<ConstraintReport>& conflict) {
  constexpr std::size_t longest = 8;
  std::string text;
  std::size_t k = 0;
  for (std::size_t entries = 0; k < conflict.size() && entries < longest; ++entries) {
    const ConstraintReport& first = conflict[k];
    const auto is_beside = [&](const ConstraintReport& other) {
      return first.side == "equal" && other.side == "equal" && other.active == first.active;
    };
    std::size_t others = 0;
    for (++k; conflict.size() > longest && k < conflict.size() && is_beside(conflict[k]); ++k)
      ++others;
    const double from = first.active.front()[0], to = first.active.back()[1];
    text += (entries == 0 ? "" : "; ") + first.name;
    if (first.side != "equal") text += " (" + first.side + ")";
    if (others > 0) text += fmt::format(" and {} more", others);
    text += from == to ? fmt::format(" at t = {:.6g}", from)
                       : fmt::format(" from t = {:.6g} to {:.6g}", from, to);
  }
  return k < conflict.size() ? fmt::format("{}; and {} more", text, conflict.size() - k) : text;
}

std::string success(const Result& result) {
  const Certificate& c = result.certificate;
  if (!result.infeasibility) {
    return fmt::format(
        "the control meets the conditions to {:.1e} and the duality gap is {:.1e}, within the "
        "tolerance {:g}",
        c.boundary_residual, c.duality_gap, c.tolerance);
  }
  const Infeasibility& proof = *result.infeasibility;
  if (proof.kind == Claim::constraints) return "these can't all hold: " + listed(proof.conflict);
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

bool has_only_exponentials(const Flow& flow) {
  return std::ranges::all_of(
      flow.segments(), [](const Segment& segment) { return segment.transition->by_exponential; });
}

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

bool is_pinned_down(const Result& result) {
  const Certificate& c = result.certificate;
  return c.duality_gap <= c.tolerance * c.separation + 10 * c.integration_error;
}

Result unjudged(const std::string& reason, double tolerance) {
  Result result;
  result.objective = result.dual_objective = result.grid_objective = not_a_number;
  Certificate& c = result.certificate;
  c.boundary_residual = c.adjoint_residual = c.duality_gap = c.sample_residual = not_a_number;
  c.integration_error = c.fixed_point_residual = c.separation = c.state_error =
      c.constraint_violation = not_a_number;
  result.cost_parts = {not_a_number, not_a_number, not_a_number,
                       not_a_number, not_a_number, not_a_number};
  c.tolerance = tolerance;
  result.message = c.reason = reason;
  return result;
}

void pronounce(Judgement& judgement, const std::string& fault) {
  Result& result = judgement.result;
  result.certificate.passed = fault.empty();
  result.message = result.certificate.reason = fault.empty() ? success(result) : fault;
  if (const auto [from, to] = judgement.open_span; fault.empty() && from < to) {
    result.message = result.certificate.reason += fmt::format(
        "; between t = {:.6g} and {:.6g} w is too small to determine the nearest control", from,
        to);
  }
  const Status proved = result.infeasibility ? Status::infeasible : Status::optimal;
  result.status = fault.empty() ? proved : Status::inaccurate;
}

Judge::Judge(MPI_Comm comm, const Model& model, std::span<const double> knots, double tolerance,
             std::shared_ptr<const AdjointSpace> built)
    : owned_(built && has_only_exponentials(built->flow())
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
  result.solution = sample_adjoint(answer, places, gamma);
  result.solution.t = std::move(times);
  result.switching_times = switching_times(answer, claim == Claim::bounds);
  result.undetermined_states = static_cast<int>(space_.coupling().undetermined());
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
    result.solution.x = std::move(path.samples);
  } catch (const IntegrationError& error) {
    fault = fmt::format("{} on the state equation", error.what());
    result.solution.x = {result.solution.p.columns,
                         std::vector(result.solution.p.values.size(), not_a_number)};
  }
  pronounce(judgement, fault);
  return judgement;
}

}  // namespace rachford
