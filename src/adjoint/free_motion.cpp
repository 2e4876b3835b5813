#include "adjoint/free_motion.hpp"

#include <cmath>

#include "ode/error_model.hpp"

namespace rachford {

std::vector<Index> open_at_start(const Conditions& conditions) {
  const Matrix& weights = conditions.blocks.front().weights;
  const Index states = weights.cols();
  Vector counts = Vector::Zero(weights.rows()), alone = counts;
  for (Index j = 0; j < states; ++j) counts += weights.col(j).cwiseAbs().cwiseSign();
  for (const Index i : conditions.own_rows(0)) alone[i] = counts[i] == 1 ? 1 : 0;
  std::vector<Index> open;
  for (Index j = 0; j < states; ++j) {
    if (weights.col(j).cwiseAbs().dot(alone) == 0) open.push_back(j);
  }
  return open;
}

bool free_motion_arrives(const Flow& flow, const Coupling& coupling) {
  // A few times what the transitions really err by, summed as if at random. Their bounds would be
  // too wide here, since a miss that passes is reported as J = 0.
  const double allowed =
      10 * transition_error * std::sqrt(static_cast<double>(flow.segment_count()));
  const Model& model = flow.model();
  const Conditions& conditions = model.conditions();
  Matrix drifts(model.states(), flow.segment_count());
  for (Index k = 0; k < drifts.cols(); ++k) drifts.col(k) = flow.segments()[k].drift;
  const Matrix no_control = Matrix::Zero(model.controls(), std::ssize(flow.pieces()));

  const Matrix states = coupling.states(drifts, conditions.e);
  Vector x = states.col(0);
  // What the start leaves open is known only to the size that it takes on the way. The motion
  // carries that doubt along, and another choice of the start would undo it.
  const std::vector<Index> open = open_at_start(conditions);
  Matrix doubt = Matrix(states.cwiseAbs().rowwise().maxCoeff().asDiagonal())(Eigen::all, open);
  Vector extent = x.cwiseAbs();
  Vector misses = -conditions.e;
  Vector sizes = conditions.e.cwiseAbs();
  Index knot = 0;
  for (const Conditions::Block& block : conditions.blocks) {
    for (; !block.rows.empty() && knot < flow.nearest_knot(block.elapsed); ++knot) {
      const Segment& segment = flow.segments()[knot];
      extent = extent.cwiseMax(flow.extent(segment, x, no_control));
      x = segment.across() * x + segment.drift;
      doubt = segment.across() * doubt;
    }
    misses(std::span(block.rows)) += block.weights * x;
    sizes(std::span(block.rows)) += magnitudes(block.weights) * Vector(extent + model.offsets());
    sizes(std::span(block.rows)) += magnitudes(block.weights * doubt).rowwise().sum();
  }
  return (misses.array().abs() <= allowed * sizes.array()).all() && sizes.allFinite();
}

}  // namespace rachford
