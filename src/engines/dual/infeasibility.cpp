#include "engines/dual/infeasibility.hpp"

#include "engines/dual/newton.hpp"

namespace rachford {
namespace {

/// True once the path can gain nothing more.
bool has_ended(const DualPoint& point, const Vector& earlier_energies) {
  const auto [terms, dual_terms] = point.terms();
  const Vector sizes = point.y().cwiseAbs();
  const bool feasible = (point.penalty() * sizes.array() <= 1e-13 * terms.array()).all();
  // On arcs inside the box, u is what is left of a huge w, and inherits its errors. A bang-bang
  // control has none, and goes on until no control changes any more.
  const bool noisy = sizes.dot(dual_terms) > 1e7 * sizes.dot(terms);
  const Vector& energies = point.control().energies();
  const bool settled =
      ((energies - earlier_energies).array().abs() <= 1e-9 * energies.array()).all();
  return feasible || noisy ||
         (settled && point.y().norm() > 1e10 * point.scale() && point.separates());
}

}  // namespace

std::vector<Vector> follow_penalty_path(const AdjointSpace& space, std::int64_t& steps) {
  std::vector<Vector> path;
  Vector guess = Vector::Zero(space.dimension());
  Vector energies = Vector::Zero(space.model().controls());
  double factor = 10;
  for (double penalty = 0.1; penalty > 1e-68;) {
    DualPoint point(space, guess, penalty);
    const bool converged = maximise(point, steps, OnSeparation::go_on).end == NewtonEnd::converged;
    if (converged || path.empty()) path.push_back(point.y());
    if (!converged || has_ended(point, energies)) break;
    energies = point.control().energies();

    // y is close to linear in 1 / penalty.
    const double earlier = std::exchange(factor, penalty < 1e-14 ? 100 : 10);
    guess = point.y();
    if (path.size() > 1) {
      guess += (factor - 1) / (1 - 1 / earlier) * (point.y() - path[path.size() - 2]);
    }
    penalty /= factor;
    if (DualPoint(space, guess, penalty).value() < DualPoint(space, point.y(), penalty).value()) {
      guess = point.y();
    }
  }
  return path;
}

Vector unreachable_adjoint(const AdjointSpace& space) {
  const Model& model = space.model();
  const Pairings pairings = space.pairings(space.blocked());
  Index surest = 0;
  pairings.significance().maxCoeff(&surest);
  const auto proves = [&](const Vector& adjoint) {
    const Pairings paired =
        space.pairings(space.blocked().combined(space.blocked().coordinates_of(adjoint)));
    return paired.values[0] > 0 && paired.significance()[0] > 10;
  };

  const Matrix blocked =
      space.blocked().columns * reveal_columns(space.blocked().columns, 0).right_inverse();
  const Vector misses = blocked.transpose() * space.right_side();
  const Index n = model.states();
  const Matrix at_end = blocked.middleRows((space.flow().segment_count() - 1) * n, n);
  // A miss that doesn't involve the end state comes from earlier or contradictory conditions.
  const Matrix elsewhere = RankRevealingQr(at_end, 1e-9).null_space();
  Vector earlier = blocked * (elsewhere * (elsewhere.transpose() * misses)).normalized();
  if (proves(earlier)) return earlier;

  // Otherwise maximise miss / |p(tf)|, which gives the distance to the reachable end states.
  const Matrix visible = RankRevealingQr(elsewhere, 0.5).left_null_space();
  const Matrix in_user_units = model.from_user().transpose() * at_end * visible;
  const Matrix unit = visible * RankRevealingQr(in_user_units, 0).right_inverse();
  Vector best = blocked * (unit * (unit.transpose() * misses)).normalized();
  // With units far apart that choice can rest on rounding.
  if (proves(best)) return best;
  return space.blocked().columns.col(surest) * (pairings.values[surest] < 0 ? -1 : 1);
}

}  // namespace rachford
