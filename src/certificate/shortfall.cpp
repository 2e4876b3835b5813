#include "certificate/shortfall.hpp"

#include <optional>

#include "adjoint/structure.hpp"

// The constants here choose how a proved miss is described. None of them decides a verdict.

namespace rachford {
namespace {

/// The shortest way from the reachable end states to the target, if the start is fixed and that way
/// stands clear of rounding. The witness can't show it once an unstable mode has dwarfed p(tf).
std::optional<Shortfall> at_the_end(const Model& model, const Vector& end_state) {
  const Conditions& conditions = model.conditions();
  const Matrix first = conditions.blocks.front().weights(conditions.own_rows(0), Eigen::all);
  if (RankRevealingQr(first, 1e-13).rank() < model.states()) return std::nullopt;

  const std::vector<Index> own = conditions.own_rows(conditions.blocks.size() - 1);
  const Matrix rows = conditions.blocks.back().weights(own, Eigen::all);
  const Vector targets = conditions.e(conditions.blocks.back().rows)(own);
  const Matrix mixes =
      RankRevealingQr(rows * RankRevealingQr(controllable_subspace(model).basis(), 0).range(), 1e-11).left_null_space();
  const Matrix unmoved = rows.transpose() * mixes;
  const Vector misses = mixes.transpose() * (targets - rows * end_state);
  if (RankRevealingQr(unmoved, 1e-9).rank() < unmoved.cols()) return std::nullopt;

  const RankRevealingQr in_user_units(model.from_user().transpose() * unmoved, 0);
  const Vector along = in_user_units.right_inverse().transpose() * misses;
  const Vector mix = in_user_units.right_inverse() * along;
  const Vector terms = (unmoved * mix).cwiseAbs().array() + 1e-5 * mix.norm();
  if (!(along.squaredNorm() > 1e-9 * terms.dot(end_state.cwiseAbs()))) return std::nullopt;
  return Shortfall{in_user_units.range() * along.normalized(), along.norm()};
}

/// The combination of states that an unreachable claim speaks of, in the model's units: p at the
/// last knot where it is not zero, or, for conditions that contradict each other, the weightiest.
Vector unmoved_combination(const Answer& answer) {
  const double noise = 1e-9 * peak(answer.adjoint());
  for (std::size_t k = answer.space().flow().segments().size(); k-- > 0;) {
    const Vector p = answer.adjoint_at_end(k);
    if (peak(p) > noise) return (p.array().abs() > 1e-3 * noise).select(p, 0);
  }
  const Conditions& conditions = answer.space().model().conditions();
  const auto multipliers = answer.adjoint().tail(conditions.count());
  Vector best = Vector::Zero(answer.space().model().states());
  for (const Conditions::Block& block : conditions.blocks) {
    for (Index i = 0; i < block.weights.rows(); ++i) {
      const Vector row = multipliers[block.rows[i]] * block.weights.row(i).transpose();
      if (row.norm() >= best.norm()) best = row;
    }
  }
  return best;
}

}  // namespace

Shortfall find_shortfall(const Answer& answer, const Vector& end_state) {
  const Model& model = answer.space().model();
  if (auto shortfall = at_the_end(model, end_state)) return *std::move(shortfall);
  const Vector combination = model.from_user().transpose() * unmoved_combination(answer);
  const double length = combination.stableNorm();
  if (length == 0) return {combination, not_a_number};
  return {combination / length, answer.adjoint().dot(answer.space().right_side()) / length};
}

}  // namespace rachford
