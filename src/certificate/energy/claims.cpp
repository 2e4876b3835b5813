#include "certificate/energy/claims.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <initializer_list>

#include "certificate/energy/departure.hpp"
#include "certificate/energy/feasibility.hpp"
#include "certificate/energy/response.hpp"
#include "certificate/energy/separation.hpp"

namespace rachford {
namespace {

/// A control that is off by some share of its norm moves the states by up to this times that share
/// of theirs, since only its free arcs can mend it. That much is no fault of the states.
constexpr double state_gain = 10;

/// The state's own integration errs by up to this many times the errors that are unseen.
constexpr double seen_over_unseen = 100;

/// Sets the certificate's state_error.
std::string state_fault(const Flow& flow, const Trajectory& path, const Figures& figures,
                        const Matrix& errors, Certificate& c) {
  const double allowed = c.tolerance + state_gain * c.boundary_residual;
  Index first = errors.cols();
  c.state_error = 0;
  for (Index i = 0; i < errors.rows(); ++i) {
    const double error = ratio(peak(errors.row(i)), figures.state_sizes()[i]);
    c.state_error = worse(c.state_error, error);
    if (error <= allowed) continue;
    // By then the error may be the state's whole size, so the time is found from its size so far.
    double size = 0;
    for (Index k = 1; k < first; ++k) {
      size = std::max(
          {size, path.extents(i, k - 1), least_state_share * peak(path.extents.col(k - 1))});
      if (!(errors(i, k) <= allowed * size)) first = k;
    }
  }
  if (c.state_error <= allowed) return {};
  return fmt::format(
      "from t = {:.6g} on, the states are too sensitive to know in double precision: rounding may "
      "move them by {:.1e} of their size. The control and J hold; a later condition on the "
      "unstable states, or a shorter horizon, would mend it",
      flow.model().t0() + flow.knots()[std::min(first, errors.cols() - 1) - 1], c.state_error);
}

}  // namespace

std::string scale_energy_gap(Result& result) {
  Certificate& c = result.certificate;
  if (result.objective == 0 && c.duality_gap <= c.tolerance)
    result.dual_objective = 0;  // No energy is less.
  c.cost_scale = result.objective * (1 + data_rounding / c.tolerance);
  const double gap = result.objective - result.dual_objective;
  // ½ ‖u − u*‖² is at most the gap, for a u that meets the conditions.
  c.control_error =
      std::sqrt(ratio(std::abs(gap), result.objective)) + c.boundary_residual + c.integration_error;
  if (!std::isfinite(c.control_error)) c.control_error = not_a_number;
  return excess("duality_gap", ratio(gap, c.cost_scale), c.tolerance);
}

std::string conditioning_fault(const AdjointSpace& space, const Figures& figures,
                               const Certificate& c) {
  if (c.integration_error <= c.tolerance) return {};
  if (space.model().has_given_input()) {
    return "the controls' effect on some combination of the conditions is within the integration "
           "error. Drop a condition that repeats others, as a sensor's mirror image does, or one "
           "that no control gets to in time";
  }
  if (2 * figures.fit_error() > figures.distance_error()) {
    return fmt::format(
        "the data differ from their fit at times that it never used, by enough to move the control "
        "by {:.1e}; list a jump or a narrow feature in horizon.breaks, or rewrite an expression "
        "whose terms cancel",
        c.integration_error);
  }
  const std::string cause =
      space.condition() > 1e5
          ? fmt::format("amplified by a basis of condition {:.1e}", space.condition())
          : "in states that are huge next to the control's effect on them";
  return fmt::format(
      "the problem is too ill-conditioned to certify in double precision: integration error, {}, "
      "comes to {:.1e} of the control and exceeds the tolerance {:g}",
      cause, c.integration_error, c.tolerance);
}

std::string feasibility_fault(const Answer& answer, const Trajectory& path, const Figures& figures,
                              double tolerance) {
  if (answer.space().is_unreachable()) return "the target has a part that no control can reach";
  if (!(room_needed(answer, path, figures, tolerance) <= 1)) {
    return "the conditions may be out of reach: what the control misses of them, or the error in "
           "that, is more than it has room to mend within its bounds. A state that only fades "
           "towards its target never arrives; leave it free";
  }
  if (!(unmendable_departure(answer, path, figures) <= tolerance)) {
    return "an unstable part of the state would meet its target only by growing from rounding "
           "error while no control can move it";
  }
  return {};
}

std::string judge_optimum(const Answer& answer, const Trajectory& path, const Figures& figures,
                          Result& result) {
  const AdjointSpace& space = answer.space();
  const Vector& energies = answer.control().energies();
  const Response response(answer, figures);
  result.objective = energies.sum();
  result.cost_parts = {result.objective, 0, 0, 0, 0, 0};
  result.dual_objective = figures.pairing() - answer.control().conjugate();
  result.energy_per_control = {energies.begin(), energies.end()};
  result.sensitivities = sensitivities(space, result.witness.multipliers);
  result.sensitivity_errors = response.multiplier_errors();

  Certificate& c = result.certificate;
  const double norm = figures.reference_norm();
  c.boundary_residual = ratio(figures.distance(), norm);
  c.integration_error = ratio(figures.distance_error(), norm);
  c.adjoint_residual = figures.adjoint_residual();
  c.duality_gap = ratio(std::abs(result.objective - result.dual_objective), norm * norm / 2);
  c.sample_residual = figures.state_mismatch();
  c.constraint_violation = 0;
  scale_energy_gap(result);  // A part or a section is judged with the whole.
  const std::string states = state_fault(space.flow(), path, figures, response.state_errors(), c);

  std::string fault = first_of({space.doubt(), conditioning_fault(space, figures, c),
                                excess("boundary_residual", c.boundary_residual, c.tolerance),
                                excess("adjoint_residual", c.adjoint_residual, c.tolerance),
                                excess("duality_gap", c.duality_gap, c.tolerance),
                                excess("sample_residual", c.sample_residual, c.tolerance)});
  if (!fault.empty()) return fault;
  if (std::max(answer.control().norm(), figures.least_norm()) == 0 &&
      !answer.space().needs_no_control()) {
    return "the control is zero, but free motion misses the conditions by more than rounding";
  }
  return first_of({feasibility_fault(answer, path, figures, c.tolerance), states});
}

std::string judge_bounds(const Answer& answer, const Figures& figures, Result& result) {
  const auto [margin, error, ruled_out] = find_separation(answer);
  const double norm = answer.control().norm() + figures.distance();
  const double noise = seen_over_unseen * figures.distance_error();
  const double distance = margin > 0 || figures.distance() > noise ? figures.distance() : 0;
  result.infeasibility = {Claim::bounds, distance, std::clamp(margin, 0.0, distance), {}, {},
                          not_a_number};

  Certificate& c = result.certificate;
  c.separation = ratio(std::max(margin, 0.0), norm);
  c.adjoint_residual = figures.adjoint_residual();
  c.integration_error = ratio(figures.distance_error() + error, norm);
  c.duality_gap = ratio(distance - result.infeasibility->least_distance, norm);

  std::string weak;
  if (!(margin > 0)) {
    weak = ruled_out > 0
               ? fmt::format(
                     "no control below {:.3g} in size meets the conditions, but "
                     "the bounds allow larger ones",
                     ruled_out)
               : "the margin is within the integration error, or the rounding of the data";
  } else if (answer.space().doubt().empty() &&
             margin > figures.distance() + noise + (c.tolerance + figures.repeatability()) * norm) {
    // The margin bounds a distance that the state's integration measured by another method.
    weak = "the adjoint's and the state's integrations disagree about the margin";
  }
  const std::string fault =
      first_of({answer.space().has_doubtful_start() ? answer.space().doubt() : "",
                excess("adjoint_residual", c.adjoint_residual, c.tolerance), weak});
  return fault.empty() ? fault
                       : "the problem appears infeasible, but that could not be proved: " + fault;
}

std::string judge_unreachable(const Answer& answer, Result& result) {
  const AdjointSpace& space = answer.space();
  result.infeasibility = {Claim::unreachable, not_a_number, not_a_number, {}, {}, not_a_number};
  const AdjointBasis exact =
      space.blocked().combined(space.blocked().coordinates_of(answer.adjoint()));
  const Pairings paired = space.pairings(exact);
  const double error = paired.errors[0] + paired.rounding[0];
  const double terms = exact.columns.col(0).cwiseAbs().dot(space.right_side().cwiseAbs()) + error;
  Certificate& c = result.certificate;
  c.adjoint_residual =
      worse(ratio((answer.adjoint() - exact.columns).norm(), answer.adjoint().norm()),
            answer.adjoint_defect());
  c.separation = ratio(paired.values[0] - error, terms);
  c.integration_error = ratio(error, terms);
  return first_of({space.has_doubtful_start() ? space.doubt() : "",
                   excess("adjoint_residual", c.adjoint_residual, c.tolerance),
                   c.separation > 0 ? "" : "the target's miss is within the integration error"});
}

}  // namespace rachford
