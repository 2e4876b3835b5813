#include "engines/splitting/discretisation.hpp"

#include <cmath>

#include "adjoint/control.hpp"
#include "algebra/tall.hpp"
#include "runtime/watch.hpp"

namespace rachford {

using legendre::Polynomial;
using legendre::terms;

namespace {

/// How many leading coefficients a function needs, from their sizes over its own. The rest are the
/// integrator's noise. Their high derivatives are huge, and would force short tiles of high degree.
Index significant_terms(const Polynomial& sizes) {
  Index count = terms;
  for (double tail = 0; count > 1; --count) {
    tail += legendre::tables().taylor(0, count - 1) * sizes[count - 1];
    if (!(tail <= basis_truncation)) break;
  }
  return count;
}

}  // namespace

Discretisation::Discretisation(const AdjointSpace& space, const Grid& grid) : space_(space) {
  place_nodes(grid);
  convert_pieces();
  invert_gram();
  measure();
}

void Discretisation::place_nodes(const Grid& grid) {
  const Flow& flow = space_.flow();
  const std::vector<Piece>& pieces = flow.pieces();
  const auto stretch_of = [&](std::size_t j) {
    return j < pieces.size() ? flow.segments()[pieces[j].segment].cell->stretch : -1;
  };
  std::int64_t next = 0;
  for (std::size_t j = 0; j < pieces.size(); ++j) {
    const Piece& piece = pieces[j];
    const Grid::Stretch& stretch = grid.stretches()[stretch_of(j)];
    const std::int64_t last = stretch.first + stretch.intervals;
    const double h = stretch.spacing();
    // Distances run back from the stretch's end, where a boundary layer needs the precision.
    const double gap = (stretch.end - flow.model().t0()) - flow.segments()[piece.segment].end;
    std::int64_t end = last + 1;
    if (stretch_of(j + 1) == stretch_of(j)) {
      end = std::clamp(last + 1 - std::llround(std::ceil((gap + piece.near) / h)), 0LL + next,
                       0LL + last);
    }
    while (next < end) {
      const bool at_end = next == stretch.first || next == last;
      const std::int64_t stop = at_end ? next + 1 : std::min(end, last);
      const double xi =
          std::clamp(piece.xi_at(static_cast<double>(last - next) * h - gap), -1.0, 1.0);
      const double spacing = stop - next > 1 ? 2 * h / piece.width() : 0;
      runs_.push_back({j, next, stop, xi, spacing, at_end ? h / 2 : h});
      next = stop;
    }
  }
}

void Discretisation::convert_pieces() {
  const Flow& flow = space_.flow();
  const legendre::Tables& gauss = legendre::tables();
  const Index m = flow.model().controls(), s = space_.dimension();
  basis_ = tall_matrix(space_.basis().rows(), s);
  weighted_basis_ = tall_matrix(space_.basis().rows(), s);
  Vector factors(terms * m), weighted_factors(terms * m);
  for (std::size_t j = 0; j < flow.pieces().size(); ++j) {
    const Piece& piece = flow.pieces()[j];
    const auto spectral = space_.basis().middleRows(space_.offset(j), terms * m);
    const double root_width = std::sqrt(piece.width());
    const Vector sizes = row_norms(spectral) / root_width;
    for (Index i = 0; i < m; ++i) {
      const Polynomial root_r = piece.data->root_r.col(i);
      const auto unweighted = [&](const Polynomial& bound) -> Polynomial {
        if (!bound.allFinite()) return bound;
        return legendre::interpolate((gauss.to_values * bound).cwiseQuotient(root_r));
      };
      const Box& box = piece.data->boxes[i];
      data_.push_back({{unweighted(box.lower), unweighted(box.upper)},
                       legendre::interpolate(root_r.cwiseAbs2())});

      const Polynomial own = sizes.segment<terms>(i * terms);
      const double size = std::max(peak(own), 1 / std::sqrt(flow.model().duration()));
      Polynomial kept = Polynomial::Zero();
      kept.head(significant_terms(own / size)).setConstant(1 / root_width);
      factors.segment<terms>(i * terms) = kept / root_r[0];
      weighted_factors.segment<terms>(i * terms) = kept * root_r[0];
    }
    basis_.middleRows(space_.offset(j), terms * m) = factors.asDiagonal() * spectral;
    weighted_basis_.middleRows(space_.offset(j), terms * m) =
        weighted_factors.asDiagonal() * spectral;

    // Where r varies, the products are taken at the nodes instead.
    for (Index i = 0; i < m; ++i) {
      if (legendre::is_constant(data(j, i).r)) continue;
      const Polynomial root_r = piece.data->root_r.col(i);
      const Matrix values =
          gauss.to_values * Matrix(spectral.middleRows(i * terms, terms) / root_width);
      const auto times = [&](const Polynomial& factor) -> Matrix {
        return gauss.to_coefficients * Matrix(factor.asDiagonal() * values);
      };
      basis_.middleRows(space_.offset(j, i), terms) = times(root_r.cwiseInverse());
      weighted_basis_.middleRows(space_.offset(j, i), terms) = times(root_r);
    }
  }
}

void Discretisation::invert_gram() {
  // The basis is orthonormal already but for the grid's error, so its Gram matrix is harmless.
  const Index s = space_.dimension();
  const Index m = space_.model().controls();
  constexpr Index controls_per_product =
      16;  // Deep enough for BLAS, and small enough for the cache.
  Matrix gram = Matrix::Zero(s, s), block, summed;
  for (auto run = runs_.begin(); run != runs_.end();) {
    const std::size_t piece = run->piece;
    pulse();
    legendre::Square sums = legendre::Square::Zero();
    for (; run != runs_.end() && run->piece == piece; ++run) {
      const auto count = static_cast<double>(run->end - run->first);
      const double centre = run->first_xi + (count - 1) / 2 * run->spacing;
      sums += run->weight * legendre::uniform_gram(centre, run->spacing, count);
    }
    for (Index i = 0; i < m; i += controls_per_product) {
      const Index first = space_.offset(piece, i), count = std::min(controls_per_product, m - i);
      block = basis_.middleRows(first, terms * count);
      summed.resizeLike(block);
      Matrix::Map(summed.data(), terms, count * s).noalias() =
          sums * Matrix::Map(block.data(), terms, count * s);
      gram.noalias() += weighted_basis_.middleRows(first, terms * count).transpose() * summed;
    }
  }
  // A grid too coarse to tell all directions apart projects by least squares.
  const RankRevealingQr qr(gram, 1e-9);
  const Matrix range = qr.range();
  inverse_gram_ = range * (range.transpose() * qr.right_inverse()) * range.transpose();
}

void Discretisation::measure() {
  const Model& model = space_.model();
  const double root_duration = std::sqrt(model.duration());
  const ClippedControl least(space_, Vector::Zero(space_.basis().rows()));
  least_size_ = (space_.targets().norm() + least.norm()) / root_duration;
  amplitudes_.setZero(model.controls());
  for (const Piece& piece : space_.flow().pieces()) {
    for (Index i = 0; i < model.controls(); ++i) {
      for (const double bound : {piece.data->boxes[i].lower[0], piece.data->boxes[i].upper[0]}) {
        if (std::abs(bound) > 1e3 * (least_size_ > 0 ? least_size_ : 1e6)) continue;
        amplitudes_[i] = std::max(amplitudes_[i], std::abs(bound));
      }
    }
  }
  if (least_size_ == 0) least_size_ = peak(amplitudes_) > 0 ? peak(amplitudes_) : 1;
  amplitudes_ = (amplitudes_.array() > 0).select(amplitudes_, least_size_);
}

double Discretisation::iterate_size(const Vector& multipliers) const {
  return least_size_ + multipliers.norm() / std::sqrt(space_.model().duration());
}

}  // namespace rachford
