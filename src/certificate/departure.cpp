#include "certificate/departure.hpp"

#include <algorithm>

#include "adjoint/structure.hpp"

namespace rachford {
namespace {

void raise(Vector& largest, const Vector& departure) {
  largest = largest.cwiseMax(departure.array().isFinite().select(departure.cwiseAbs(), infinity));
}

/// Follows the uncontrollable part of the state from its start.
void follow_uncontrollable(const Flow& flow, const Matrix& states, Vector& largest) {
  const Model& model = flow.model();
  const Matrix axes =
      RankRevealingQr(controllable_subspace(model, model.cells()), 0.5).left_null_space();
  const Matrix weights = axes.cwiseAbs().transpose().array() + 1e-2;
  const auto part_of = [&](const Vector& x) -> Vector {  // Rounding must not seed the growth.
    const Vector part = axes.transpose() * x;
    return (part.array().abs() > 1e-14 * (weights * x.cwiseAbs()).array()).select(part, 0);
  };
  Vector part = part_of(states.col(0));
  for (Index k = 0; k < flow.segment_count(); ++k) {
    const Segment& segment = flow.segments()[k];
    part = axes.transpose() * (segment.across() * (axes * part)) + part_of(segment.drift);
    raise(largest, axes * (part - axes.transpose() * states.col(k + 1)));
  }
}

/// Carries the defects forward in each state, until a control that is off its bounds reaches it.
void follow_defects(const Answer& answer, const Trajectory& path, Vector& largest) {
  const Flow& flow = answer.space().flow();
  Vector exposed = Vector::Ones(largest.size());
  Vector error = Vector::Zero(largest.size());
  for (Index k = 0; k < flow.segment_count() && exposed.any(); ++k) {
    const Segment& segment = flow.segments()[k];
    for (std::size_t j = segment.first_piece; j < segment.end_piece; ++j) {
      const Matrix& reach = flow.pieces()[j].data->reach;
      for (Index i = 0; i < reach.rows(); ++i) {
        const std::vector<Arc>& arcs = answer.control().arcs(j, i);
        const auto is_free = [](const Arc& arc) { return arc.side == Side::inside; };
        if (std::none_of(arcs.begin(), arcs.end(), is_free)) continue;
        exposed = (reach.row(i).transpose().array() > 0).select(0, exposed);
      }
    }
    error = segment.across() * error + (path.arrivals.col(k + 1) - path.starts.col(k + 1));
    error = (exposed.array() > 0).select(error, 0);
    raise(largest, error);
  }
}

}  // namespace

Vector unmendable_departure(const Answer& answer, const Trajectory& path) {
  const AdjointSpace& space = answer.space();
  Vector largest = Vector::Zero(space.model().states());
  if (space.blocked().cols() > 0) follow_uncontrollable(space.flow(), path.starts, largest);
  if (space.dimension() > 0) follow_defects(answer, path, largest);
  return largest;
}

}  // namespace rachford
