#include "engines/dual/dual_function.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "engines/dual/separation.hpp"

namespace rachford {

namespace {

constexpr Index rows = legendre::terms;

}  // namespace

DualPoint::DualPoint(const AdjointSpace& space, Vector y, double penalty)
    : space_(&space),
      y_(std::move(y)),
      penalty_(penalty),
      control_(space, space.basis() * y_),
      gradient_(space.targets() - space.basis().transpose() * control_.moments() - penalty * y_),
      value_(space.targets().dot(y_) - control_.conjugate() - penalty * y_.squaredNorm() / 2) {}

Matrix DualPoint::curvature() const {
  const Index s = space_->dimension();
  Matrix sum = Matrix::Zero(s, s);
  Matrix batch(std::min<Index>(32 * rows, 2 * space_->basis().rows()), s);
  Index filled = 0;
  for (const FreeArc& free : control_.free_arcs()) {
    const auto block = space_->basis().middleRows(space_->offset(free.piece, free.control), rows);
    if (filled == batch.rows()) add_gram(batch.topRows(std::exchange(filled, 0)), sum);
    if (free.arc.is_whole()) {
      batch.middleRows(filled, rows) = block;
    } else {
      batch.middleRows(filled, rows).noalias() = free.sampler() * block;
    }
    filled += rows;
  }
  add_gram(batch.topRows(filled), sum);
  return sum;
}

GradientTerms DualPoint::terms() const {
  const Matrix& norms = space_->local_norms();
  const Vector duals = norms * Vector(y_.cwiseAbs());
  Vector followed = Vector::Zero(duals.size());
  for (const FreeArc& free : control_.free_arcs()) {
    const Index block = space_->offset(free.piece, free.control) / rows;
    followed[block] += free.share * duals[block];
  }
  const Vector controls = control_.piece_norms().reshaped();
  return {space_->targets().cwiseAbs() + norms.transpose() * controls,
          norms.transpose() * followed};
}

bool DualPoint::separates() const {
  // The margin is at most y·(d − ⟨g, u⟩), which costs nothing to test. Below the transitions'
  // errors it could not be proved.
  const double most = y_.dot(gradient_ + penalty_ * y_);
  if (!(most > 0)) return false;
  const double least = 5 * transition_error * y_.cwiseAbs().dot(terms().of_control);
  return most > least && seems_to_separate(*space_, control_, space_->targets().dot(y_), least);
}

}  // namespace rachford
