#include "dual/dual_function.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "adjoint/separation.hpp"

namespace rachford {

using legendre::terms;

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
  Matrix batch(std::min<Index>(32 * terms, 2 * space_->basis().rows()), s);
  Index filled = 0;
  for (std::size_t j = 0; j < space_->flow().pieces().size(); ++j) {
    for (Index i = 0; i < space_->model().controls(); ++i) {
      const auto block = space_->basis().middleRows(space_->offset(j, i), terms);
      for (const Arc& arc : control_.arcs(j, i)) {
        if (arc.side != Side::inside) continue;
        if (filled == batch.rows()) add_gram(batch.topRows(std::exchange(filled, 0)), sum);
        if (arc.is_whole()) {
          batch.middleRows(filled, terms) = block;
        } else {
          const Vector roots = ((arc.to - arc.from) / 2 * legendre::tables().weights).cwiseSqrt();
          batch.middleRows(filled, terms).noalias() =
              Matrix(roots.asDiagonal() * legendre::basis_on(arc.from, arc.to)) * block;
        }
        filled += terms;
      }
    }
  }
  add_gram(batch.topRows(filled), sum);
  return sum;
}

bool DualPoint::separates() const {
  // The margin is at most y·(d − ⟨g, u⟩) / |y|, which costs nothing to test.
  const double least = 1e-12 * scale();
  if (!(y_.dot(gradient_ + penalty_ * y_) > least * y_.norm())) return false;
  const auto [margin, leak, leak_share] =
      separation(*space_, control_, space_->adjoints() * y_, space_->targets().dot(y_));
  return margin > least + 100 * leak * scale() && leak_share < 1e-3;
}

}  // namespace rachford
