#include "certificate/energy/answer.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {
Answer::Answer(const AdjointSpace& space, const Witness& witness)
    : Answer(space, witness, std::nullopt) {}

Answer::Answer(const AdjointSpace& space, const Witness& witness, std::optional<Vector> unclipped)
    : space_(space),
      adjoint_(lay_out(witness)),
      // What Bᵀp holds of an unreachable direction is rounding.
      control_(space, unclipped ? *std::move(unclipped)
                                : Vector(space.duals_of(adjoint_) *
                                         (witness.claim == Claim::unreachable ? 0 : 1))) {}

Vector Answer::lay_out(const Witness& witness) {
  const Model& model = space_.model();
  const Flow& flow = space_.flow();
  const Conditions& conditions = model.conditions();
  const Index n = model.states();
  const Index count = flow.segment_count();

  Vector stacked = Vector::Zero(count * n + conditions.count());
  auto multipliers = stacked.tail(conditions.count());
  multipliers =
      conditions.model_multipliers(Vector::Map(witness.multipliers.data(), conditions.count()));
  jumps_.setZero(n, count + 1);
  for (const Conditions::Block& block : conditions.blocks) {
    jumps_.col(flow.nearest_knot(block.elapsed)) +=
        block.weights.transpose() * Vector(multipliers(std::span(block.rows)));
  }

  auto p = Matrix::Map(stacked.data(), n, count);
  anchored_.assign(count + 1, false);
  states_.setZero(n, count + 1);
  for (std::size_t j = 0; j < witness.elapsed.size(); ++j) {
    const Index knot = flow.nearest_knot(witness.elapsed[j]);
    if (anchored_[knot]) continue;
    anchored_[knot] = true;
    states_.col(knot) =
        model.from_user() * Vector(Vector::Map(&witness.x.values[j * n], n) - model.origin());
    if (knot == 0) continue;
    p.col(knot - 1) = model.to_user().transpose() * Vector::Map(&witness.p.values[(j - 1) * n], n);
  }
  for (Index k = count - 1; k > 0; --k) {
    if (anchored_[k]) continue;
    p.col(k - 1) = flow.segments()[k].across().transpose() * p.col(k) + jumps_.col(k);
  }
  return stacked;
}

Vector Answer::adjoint_at_end(std::size_t segment) const {
  const Index n = space_.model().states();
  return adjoint_.segment(static_cast<Index>(segment) * n, n);
}

double Answer::adjoint_defect(double least) const {
  Matrix defects = jumps_;
  for (Index k = 0; k < space_.flow().segment_count(); ++k) {
    const Vector p = adjoint_at_end(k);
    defects.col(k) += space_.flow().segments()[k].across().transpose() * p;
    defects.col(k + 1) -= p;
  }
  return peak(defects) == 0 ? 0 : peak(defects) / std::max(peak(adjoint_), least);
}

Vector Answer::condition_misses(const Matrix& states) const {
  const Conditions& conditions = space_.model().conditions();
  Vector misses = -conditions.e;
  for (const Conditions::Block& block : conditions.blocks) {
    misses(std::span(block.rows)) +=
        block.weights * states.col(space_.flow().nearest_knot(block.elapsed));
  }
  return misses;
}

}  // namespace rachford
