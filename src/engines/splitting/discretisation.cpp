#include "engines/splitting/discretisation.hpp"

#include <cmath>

#include "adjoint/control.hpp"
#include "runtime/watch.hpp"

namespace rachford {

using legendre::Polynomial;
using legendre::terms;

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
  basis_.resizeLike(space_.basis());
  weighted_basis_.resizeLike(space_.basis());
  for (std::size_t j = 0; j < flow.pieces().size(); ++j) {
    const Piece& piece = flow.pieces()[j];
    for (Index i = 0; i < flow.model().controls(); ++i) {
      const Polynomial root_r = piece.data->root_r.col(i);
      const auto unweighted = [&](const Polynomial& bound) -> Polynomial {
        if (!bound.allFinite()) return bound;
        return legendre::interpolate((gauss.to_values * bound).cwiseQuotient(root_r));
      };
      const Box& box = piece.data->boxes[i];
      data_.push_back({{unweighted(box.lower), unweighted(box.upper)},
                       legendre::interpolate(root_r.cwiseAbs2())});

      const Index at = space_.offset(j, i);
      const Matrix block = space_.basis().middleRows(at, terms) / std::sqrt(piece.width());
      const auto times = [&](const Polynomial& factor) -> Matrix {
        if (legendre::is_constant(data_.back().r)) return factor[0] * block;
        return gauss.to_coefficients * Matrix(factor.asDiagonal() * (gauss.to_values * block));
      };
      basis_.middleRows(at, terms) = times(root_r.cwiseInverse());
      weighted_basis_.middleRows(at, terms) = times(root_r);
    }
  }
}

void Discretisation::invert_gram() {
  // The basis is orthonormal already but for the grid's error, so its Gram matrix is harmless.
  const Index s = space_.dimension();
  const Index m = space_.model().controls();
  Matrix gram = Matrix::Zero(s, s);
  for (auto run = runs_.begin(); run != runs_.end();) {
    const std::size_t piece = run->piece;
    pulse();
    legendre::Square sums = legendre::Square::Zero();
    for (; run != runs_.end() && run->piece == piece; ++run) {
      const auto count = static_cast<double>(run->end - run->first);
      const double centre = run->first_xi + (count - 1) / 2 * run->spacing;
      sums += run->weight * legendre::uniform_gram(centre, run->spacing, count);
    }
    Matrix block = basis_.middleRows(space_.offset(piece), terms * m);
    auto series = Matrix::Map(block.data(), terms, m * s);
    series = sums * series;
    gram.noalias() +=
        weighted_basis_.middleRows(space_.offset(piece), terms * m).transpose() * block;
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
