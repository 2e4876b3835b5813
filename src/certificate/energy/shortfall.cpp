#include "certificate/energy/shortfall.hpp"

#include <optional>

#include "adjoint/structure.hpp"
#include "algebra/factor.hpp"

// The constants here choose how a proved miss is described. None of them decides a verdict.

namespace rachford {
namespace {

struct Shortfall {
  Vector direction;
  double miss = 0;
};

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
      RankRevealingQr(rows * RankRevealingQr(controllable_subspace(model).basis(), 0).range(),
                      1e-11)
          .left_null_space();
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
Vector unmoved_combination(const Model& model, const Witness& witness) {
  const Conditions& conditions = model.conditions();
  const Matrix p = model.to_user().transpose() *
                   Matrix::Map(witness.p.values.data(), model.states(), witness.p.rows());
  const Vector multipliers =
      conditions.model_multipliers(Vector::Map(witness.multipliers.data(), conditions.count()));
  const double noise = 1e-9 * std::max(peak(p), peak(multipliers));
  for (Index k = p.cols(); k-- > 0;) {
    if (peak(p.col(k)) > noise) return (p.col(k).array().abs() > 1e-3 * noise).select(p.col(k), 0);
  }
  Vector best = Vector::Zero(model.states());
  for (const Conditions::Block& block : conditions.blocks) {
    for (Index i = 0; i < block.weights.rows(); ++i) {
      const Vector row = multipliers[block.rows[i]] * block.weights.row(i).transpose();
      if (row.norm() >= best.norm()) best = row;
    }
  }
  return best;
}

Shortfall by_witness(const Model& model, const Witness& witness, double pairing) {
  const Vector combination = model.from_user().transpose() * unmoved_combination(model, witness);
  const double length = combination.stableNorm();
  if (length == 0) return {combination, not_a_number};
  return {combination / length, pairing / length};
}

}  // namespace

void describe_shortfall(const Model& model, double pairing, Result& result) {
  Infeasibility& proof = *result.infeasibility;
  const Vector end_state = Vector::Map(proof.end_state.data(), model.states()) - model.origin();
  std::optional<Shortfall> found = at_the_end(model, model.from_user() * end_state);
  if (!found) found = by_witness(model, result.witness, pairing);
  proof.direction.assign(found->direction.begin(), found->direction.end());
  proof.miss = found->miss;
}

}  // namespace rachford
