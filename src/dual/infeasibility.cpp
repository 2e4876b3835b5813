#include "dual/infeasibility.hpp"

#include "dual/newton.hpp"

namespace rachford {

std::vector<Vector> follow_penalty_path(const AdjointSpace& space, std::int64_t& steps) {
  constexpr double factor = 10;
  std::vector<Vector> path;
  Vector guess = Vector::Zero(space.dimension());
  double penalty = 0.1;
  for (int stage = 0; stage < 26; ++stage, penalty /= factor) {
    DualPoint point(space, guess, penalty);
    const bool converged = maximise(point, steps, OnSeparation::go_on) == NewtonEnd::converged;
    if (converged || path.empty()) path.push_back(point.y());
    if (!converged) break;

    const double size = point.y().norm();
    const bool feasible = penalty * size <= 1e-13 * point.scale();
    // On arcs inside the box, u is what is left of a huge w, and inherits its errors. A bang-bang
    // control has none, and may go on until its ramps are negligible.
    const bool noisy = peak(point.curvature().diagonal()) * size > 1e7 * point.scale();
    if (feasible || noisy || size > 1e10 * point.scale()) break;
    // y is close to linear in 1 / penalty.
    guess = point.y();
    if (path.size() > 1) guess += factor * (point.y() - path[path.size() - 2]);
    const double next = penalty / factor;
    if (DualPoint(space, guess, next).value() < DualPoint(space, point.y(), next).value()) {
      guess = point.y();
    }
  }
  return path;
}

Vector unreachable_adjoint(const AdjointSpace& space) {
  const Model& model = space.model();
  const Matrix& blocked = space.blocked();
  const Vector misses = blocked.transpose() * space.right_side();
  const Index n = model.states();
  const Matrix at_end = blocked.middleRows((space.flow().segment_count() - 1) * n, n);
  const double least = space.miss_threshold() * space.miss_scale();

  // A miss that doesn't involve the end state comes from earlier or contradictory conditions.
  const Matrix elsewhere = RankRevealingQr(at_end, 1e-9).null_space();
  if ((elsewhere.transpose() * misses).norm() > least) {
    return blocked * (elsewhere * (elsewhere.transpose() * misses)).normalized();
  }
  // Otherwise maximise miss / |p(tf)|, which gives the distance to the reachable end states.
  const Matrix visible = RankRevealingQr(elsewhere, 0.5).left_null_space();
  const Matrix in_user_units = model.from_user().transpose() * at_end * visible;
  const Matrix unit = visible * RankRevealingQr(in_user_units, 0).right_inverse();
  const Vector best = (unit * (unit.transpose() * misses)).normalized();
  // With units far apart that choice can rest on rounding.
  const bool sound = best.dot(misses) > std::max(1e-4 * misses.norm(), least);
  return blocked * (sound ? best : misses.normalized());
}

}  // namespace rachford
