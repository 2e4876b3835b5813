#include "certificate/claims.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <initializer_list>

#include "adjoint/free_motion.hpp"
#include "adjoint/separation.hpp"
#include "certificate/shortfall.hpp"

namespace rachford {
namespace {

std::string first_of(std::initializer_list<std::string> faults) {
  for (const std::string& fault : faults) {
    if (!fault.empty()) return fault;
  }
  return {};
}

/// A row that takes part in a dependency can't move alone, and so has no derivative.
std::vector<double> sensitivities(const Answer& answer, std::vector<double> multipliers) {
  const Conditions& conditions = answer.space().model().conditions();
  Matrix rows = answer.space().blocked().bottomRows(conditions.count());
  rows = (rows.array().abs() > 1e-8).select(rows, 0);
  for (Index j = 0; j < rows.cols(); ++j) {
    const Vector involved = conditions.user_multipliers(rows.col(j));
    for (Index i = 0; i < rows.rows(); ++i) {
      if (involved[i] != 0) multipliers[i] = not_a_number;
    }
  }
  return multipliers;
}

}  // namespace

std::string excess(const char* name, double value, double tolerance) {
  if (value <= tolerance) return {};
  return fmt::format("{} = {:.2g} exceeds the tolerance {:g}", name, value, tolerance);
}

std::string judge_optimum(const Answer& answer, const Figures& figures, Result& result) {
  const AdjointSpace& space = answer.space();
  const Vector& energies = answer.control().energies();
  result.objective = energies.sum();
  result.dual_objective = figures.pairing() - answer.control().conjugate();
  result.energy_per_control = {energies.begin(), energies.end()};
  result.sensitivities = sensitivities(answer, result.witness.multipliers);

  Certificate& c = result.certificate;
  const double norm = figures.reference_norm();
  c.boundary_residual = ratio(figures.distance(), norm);
  if (result.objective == 0 && space.dimension() > 0) {
    c.boundary_residual =
        worse(c.boundary_residual, free_motion_miss(space.flow(), space.coupling()));
  }
  c.integration_error = ratio(figures.distance_error(), norm);
  c.adjoint_residual = figures.adjoint_residual();
  c.duality_gap = ratio(std::abs(result.objective - result.dual_objective), norm * norm / 2);
  c.sample_residual = figures.state_mismatch();

  std::string conditioning;
  if (!(c.integration_error <= c.tolerance)) {
    const std::string cause =
        space.condition() > 1e5
            ? fmt::format("amplified by a basis of condition {:.1e}", space.condition())
            : "in states that are huge next to the control's effect on them";
    conditioning = fmt::format(
        "the problem is too ill-conditioned to certify in double precision: integration error, {}, "
        "comes to {:.1e} of the control and exceeds the tolerance {:g}",
        cause, c.integration_error, c.tolerance);
  }
  const bool reachable = space.blocked_miss() <= 3 * space.miss_threshold();
  return first_of({space.doubt(), conditioning,
                   reachable ? "" : "the target has a part that no control can reach",
                   excess("boundary_residual", c.boundary_residual, c.tolerance),
                   excess("adjoint_residual", c.adjoint_residual, c.tolerance),
                   excess("duality_gap", c.duality_gap, c.tolerance),
                   excess("sample_residual", c.sample_residual, c.tolerance),
                   figures.departure() <= c.tolerance
                       ? ""
                       : "an unstable part of the state would meet its target only by growing from "
                         "rounding error while no control can move it"});
}

std::string judge_bounds(const Answer& answer, const Figures& figures, Result& result) {
  const AdjointSpace& space = answer.space();
  const auto [margin, leak, leak_share] =
      separation(space, answer.control(), answer.adjoint(), figures.pairing());
  const double norm = answer.control().norm() + figures.distance();
  const double least = margin - leak * answer.control().norm();
  result.infeasibility = {
      Claim::bounds, figures.distance(), std::min(least, figures.distance()), {}, {}, not_a_number};

  Certificate& c = result.certificate;
  c.separation = ratio(margin, norm);
  c.adjoint_residual = figures.adjoint_residual();
  c.integration_error = ratio(figures.distance_error(), norm);
  c.duality_gap = ratio(std::abs(figures.distance() - least), norm);

  // The margin is a lower bound on a distance that the state's integration measured separately.
  const double overshoot = std::max(0.0, ratio(least - figures.distance(), norm));
  const double error = 10 * (c.adjoint_residual + c.integration_error + overshoot) + 1e-13;
  std::string weak;
  if (!(c.separation > error)) {
    weak =
        fmt::format("the margin of infeasibility, {:.2g}, is within the integration error, {:.2g}",
                    c.separation, error);
  }
  std::string leaking;
  if (!(c.separation > 1e4 * leak && leak_share <= c.tolerance)) {
    leaking = "w does not vanish where a control is unbounded, so it proves no infeasibility";
  }
  return first_of(
      {space.doubt(), excess("adjoint_residual", c.adjoint_residual, c.tolerance), weak, leaking});
}

std::string judge_unreachable(const Answer& answer, const Vector& end_state, Result& result) {
  const AdjointSpace& space = answer.space();
  const Vector& adjoint = answer.adjoint();
  const double pairing = adjoint.dot(space.right_side());
  const auto [direction, miss] = find_shortfall(answer, end_state);
  result.infeasibility = {Claim::unreachable,
                          not_a_number,
                          not_a_number,
                          {},
                          {direction.begin(), direction.end()},
                          miss};

  Certificate& c = result.certificate;
  const Vector outside = adjoint - space.blocked() * (space.blocked().transpose() * adjoint);
  c.adjoint_residual = worse(outside.norm() / adjoint.norm(), answer.adjoint_defect());
  c.separation = ratio(pairing, adjoint.norm() * space.miss_scale());
  c.integration_error = space.miss_threshold() / 3;
  std::string weak;
  if (!(c.separation > c.integration_error + c.adjoint_residual)) {
    weak = fmt::format("the target's miss, {:.2g} of its size, is within the integration error",
                       c.separation);
  }
  return first_of({space.coupling().is_doubtful() ? space.doubt() : "",
                   excess("adjoint_residual", c.adjoint_residual, c.tolerance), weak});
}

}  // namespace rachford
