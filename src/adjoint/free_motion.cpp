#include "adjoint/free_motion.hpp"

#include <algorithm>

namespace rachford {

double free_motion_miss(const Flow& flow, const Coupling& coupling) {
  const Model& model = flow.model();
  const Conditions& conditions = model.conditions();
  Matrix drifts(model.states(), flow.segment_count());
  for (Index k = 0; k < drifts.cols(); ++k) drifts.col(k) = flow.segments()[k].drift;
  const Matrix no_control =
      Matrix::Zero(model.controls(), static_cast<Index>(flow.pieces().size()));

  Vector x = coupling.states(drifts).col(0);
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
    sizes(block.rows) += block.weights.cwiseAbs() * extent;
  }
  if (!misses.allFinite()) return infinity;
  return peak(misses.cwiseQuotient(sizes.cwiseMax(1e-300)));
}

}  // namespace rachford
