#include "adjoint/free_motion.hpp"

#include <cmath>

#include "ode/error_model.hpp"

namespace rachford {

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

  Vector x = coupling.states(drifts, conditions.e).col(0);
  Vector extent = x.cwiseAbs();
  Vector misses = -conditions.e;
  Vector sizes = conditions.e.cwiseAbs();
  Index knot = 0;
  for (const Conditions::Block& block : conditions.blocks) {
    for (; !block.rows.empty() && knot < flow.nearest_knot(block.elapsed); ++knot) {
      const Segment& segment = flow.segments()[knot];
      extent = extent.cwiseMax(flow.extent(segment, x, no_control));
      x = segment.across() * x + segment.drift;
    }
    misses(block.rows) += block.weights * x;
    sizes(block.rows) += magnitudes(block.weights) * Vector(extent + model.offsets());
  }
  return (misses.array().abs() <= allowed * sizes.array()).all() && sizes.allFinite();
}

}  // namespace rachford
