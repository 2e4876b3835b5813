#include "engines/dual/neutral.hpp"

#include <algorithm>
#include <cmath>

#include "engines/dual/infeasibility.hpp"

namespace rachford {
namespace {

/// Each control's size: that of its least bound, or the size at which it rivals the other terms of
/// some condition, if that is smaller.
Vector natural_sizes(const AdjointSpace& space) {
  const Model& model = space.model();
  const Index m = model.controls();
  const Matrix duals = space.uncancelled_duals_of(space.raw().columns);
  const Vector terms =
      magnitudes(space.raw().columns).transpose() * Vector(space.right_side().cwiseAbs());
  Matrix effects = Matrix::Zero(m, terms.size());  // Of u = 1 throughout.
  Vector sizes = Vector::Constant(m, infinity);
  for (std::size_t j = 0; j < space.flow().pieces().size(); ++j) {
    const Piece& piece = space.flow().pieces()[j];
    for (Index i = 0; i < m; ++i) {
      const double root_r = piece.data->root_r.col(i).mean();
      effects.row(i) +=
          root_r * std::sqrt(piece.width()) * duals.row(static_cast<Index>(j) * m + i);
      for (const double bound : {piece.data->boxes[i].lower[0], piece.data->boxes[i].upper[0]}) {
        if (bound != 0) sizes[i] = std::min(sizes[i], std::abs(bound) / root_r);
      }
    }
  }
  for (Index i = 0; i < m; ++i) {
    for (Index k = 0; k < terms.size(); ++k) {
      if (terms[k] > 0 && effects(i, k) > 0)
        sizes[i] = std::min(sizes[i], terms[k] / effects(i, k));
    }
    sizes[i] = std::isfinite(sizes[i]) ? std::clamp(sizes[i], 1e-50, 1e50) : 1;
  }
  return sizes;
}

}  // namespace

std::vector<Vector> separate_by_neutral_weights(const AdjointSpace& space, std::int64_t& steps) {
  const Model model = space.model().with_weights(natural_sizes(space).cwiseAbs2().cwiseInverse());
  const AdjointSpace neutral(MPI_COMM_SELF, model, space.flow().knots(), solver_tolerance);
  std::vector<Vector> adjoints;
  if (neutral.flow().segment_count() != space.flow().segment_count()) return adjoints;
  for (const Vector& y : follow_penalty_path(neutral, steps)) {
    if (!DualPoint(neutral, y).separates()) continue;
    // Scaled so that, under the real r, w is as large next to the targets as it is here.
    const Vector adjoint = neutral.adjoints() * y;
    const double size = space.duals_of(adjoint).col(0).stableNorm() / space.targets().stableNorm();
    adjoints.emplace_back(adjoint * (y.norm() / neutral.targets().norm() / size));
  }
  return adjoints;
}

}  // namespace rachford
