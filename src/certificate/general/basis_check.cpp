#include <algorithm>
#include <cmath>

#include "certificate/energy/claims.hpp"
#include "certificate/energy/response.hpp"
#include "certificate/general/conditions.hpp"

namespace rachford {
namespace {

/// See AdjointSpace.
Vector spectral_control(const ElementTrajectory& trajectory, const AdjointSpace& space) {
  const Flow& flow = space.flow();
  const std::vector<double>& knots = trajectory.witness().elapsed;
  Vector spectral(space.offset(flow.pieces().size()));
  for (std::size_t j = 0; j < flow.pieces().size(); ++j) {
    const Piece& piece = flow.pieces()[j];
    const Segment& segment = flow.segments()[piece.segment];
    const Index k = trajectory.span_at((segment.begin + segment.end) / 2).element;
    const auto xi_at = [&](double xi) {
      return std::clamp(2 * (flow.elapsed_at(piece, xi) - knots[k]) / (knots[k + 1] - knots[k]) - 1,
                        -1.0, 1.0);
    };
    const legendre::Square basis = legendre::basis_on(xi_at(-1), xi_at(1));
    for (Index i = 0; i < space.model().controls(); ++i) {
      const legendre::Polynomial u =
          legendre::combine(basis, trajectory.control_on(k, i).data(), control_terms);
      spectral.segment<legendre::terms>(space.offset(j, i)) =
          std::sqrt(piece.width()) *
          legendre::interpolate(u.cwiseProduct(piece.data->root_r.col(i)));
    }
  }
  return spectral;
}

/// The same states on the answer's segments, in the plant's units.
Trajectory on_segments(const ElementTrajectory& trajectory, const Answer& answer) {
  const Flow& flow = answer.space().flow();
  const Vector& scale = trajectory.workspace().scale;
  const Index n = scale.size(), count = flow.segment_count();
  Trajectory path{Matrix(n, count + 1), Matrix(n, count + 1), Matrix(n, count), {}};
  path.starts.col(0) = path.arrivals.col(0) = trajectory.starts.col(0).cwiseQuotient(scale);
  for (Index k = 1; k <= count; ++k) {
    const Segment& segment = flow.segments()[k - 1];
    path.extents.col(k - 1) =
        flow.extent(segment, path.starts.col(k - 1), answer.control().piece_norms());
    if (answer.is_anchored(k)) {
      path.starts.col(k) =
          trajectory.starts.col(trajectory.knot_at(segment.end)).cwiseQuotient(scale);
      path.arrivals.col(k) =
          trajectory.arrivals.col(trajectory.knot_at(segment.end)).cwiseQuotient(scale);
      continue;
    }
    const Span& span = trajectory.span_at(segment.end);
    const legendre::Polynomial basis = legendre::basis_at(span.xi_at(segment.end));
    for (Index i = 0; i < n; ++i)
      path.starts(i, k) = path.arrivals(i, k) =
          basis.dot(legendre::interpolate(span.z.col(i))) / scale[i];
  }
  return path;
}

}  // namespace

ConditionCheck BasisCheck::operator()(const ElementTrajectory& trajectory, const Cost& cost,
                                      double tolerance) {
  const Witness& witness = trajectory.witness();
  const bool again = space_ && knots_ == witness.elapsed;
  if (again) {
    space_->retarget();
  } else {
    room_.reset();
    space_.emplace(MPI_COMM_SELF, trajectory.model().plant(), knots_ = witness.elapsed,
                   checker_tolerance);
  }
  const AdjointSpace& space = *space_;
  const Answer answer(space, witness, spectral_control(trajectory, space));
  const Trajectory path = on_segments(trajectory, answer);
  const Vector terms =
      path.extents.reshaped().cwiseProduct(space.defect_weights().head(path.extents.size()));
  const double norm = reference_norm(
      answer.control().norm(), std::max(space.cancelling_control(), terms.stableNorm()), cost);
  const Figures figures(answer, path, norm, 0, Figures::Control::given);

  Certificate own;
  own.tolerance = tolerance;
  own.integration_error = ratio(figures.distance_error(), figures.reference_norm());
  ConditionCheck check{ratio(figures.distance(), figures.reference_norm()),
                       own.integration_error,
                       sensitivities(space, witness.multipliers),
                       first_of({space.has_doubtful_start() ? "" : space.doubt(),
                                 conditioning_fault(space, figures, own)}),
                       {},
                       space.blocked().size() == 0};
  if (!check.doubt.empty() || !(check.boundary_residual <= tolerance)) return check;
  if (again && check.is_regular && space.raw().size() > 0) {
    if (!room_) room_.emplace(answer);
    if (room_ && room_->needed(answer, figures, tolerance) <= 1) return check;
  }
  check.fault = feasibility_fault(answer, path, figures, tolerance);
  return check;
}

}  // namespace rachford
