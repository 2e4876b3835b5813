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
      gradient_(space.basis().transpose() * control_.moments()),
      value_(space.targets().dot(y_) - control_.conjugate() - penalty * y_.squaredNorm() / 2) {
  gradient_ = space.targets() - gradient_ - penalty * y_;
}

Matrix DualPoint::curvature() const {
  const Index s = space_->dimension();
  const std::vector<FreeArc> arcs = control_.free_arcs();
  // Where no bound is active it is the basis's Gram matrix: I, to rounding times its condition.
  constexpr double harmless_condition = 1e3;
  const auto whole =
      std::ranges::count_if(arcs, [](const FreeArc& free) { return free.arc.is_whole(); });
  if (whole * rows == space_->basis().rows() && space_->condition() <= harmless_condition)
    return Matrix::Identity(s, s);
  Matrix sum = Matrix::Zero(s, s);
  Matrix batch(std::min<Index>(32 * rows, 2 * space_->basis().rows()), s);
  Index filled = 0;
  for (const FreeArc& free : arcs) {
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
  GradientTerms found{space_->targets().cwiseAbs(), Vector::Zero(y_.size())};
  found.of_control.noalias() +=
      norms.transpose() * Vector::Map(control_.piece_norms().data(), norms.rows());
  for (const FreeArc& free : control_.free_arcs()) {
    const auto own = norms.row(space_->offset(free.piece, free.control) / rows).transpose();
    found.of_dual += free.share * own.dot(y_.cwiseAbs()) * own;
  }
  return found;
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
