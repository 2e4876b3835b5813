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
  const Index m = flow.model().controls();
  const Vector norms = row_norms(space_.basis());
  plain_.factors.setZero(norms.size());
  weighted_.factors.setZero(norms.size());
  for (std::size_t j = 0; j < flow.pieces().size(); ++j) {
    const Piece& piece = flow.pieces()[j];
    const double root_width = std::sqrt(piece.width());
    Index& most = kept_.emplace_back(0);
    for (Index i = 0; i < m; ++i) {
      const Polynomial root_r = piece.data->root_r.col(i);
      const auto unweighted = [&](const Polynomial& bound) -> Polynomial {
        if (!bound.allFinite()) return bound;
        return legendre::interpolate((gauss.to_values * bound).cwiseQuotient(root_r));
      };
      const Box& box = piece.data->boxes[i];
      data_.push_back({{unweighted(box.lower), unweighted(box.upper)},
                       legendre::interpolate(root_r.cwiseAbs2())});

      const Index at = space_.offset(j, i);
      const bool varies = !legendre::is_constant(data_.back().r);
      const Polynomial own = norms.segment<terms>(at) / root_width;
      const double size = std::max(peak(own), 1 / std::sqrt(flow.model().duration()));
      const Index kept = varies ? terms : significant_terms(own / size);
      most = std::max(most, kept);
      const double level = varies ? 1 : root_r[0];
      plain_.factors.segment(at, kept).setConstant(1 / root_width / level);
      weighted_.factors.segment(at, kept).setConstant(1 / root_width * level);
      matrix_of_.push_back(varies ? std::ssize(plain_.matrices) : -1);
      if (!varies) continue;
      const auto times = [&](const Polynomial& factor) -> Matrix {
        return gauss.to_coefficients * Matrix(factor.asDiagonal() * gauss.to_values);
      };
      plain_.matrices.emplace_back(times(root_r.cwiseInverse()));
      weighted_.matrices.emplace_back(times(root_r));
    }
  }
  for (const Weight weight : {Weight::none, Weight::r}) {
    Conversion& to = weight == Weight::r ? weighted_ : plain_;
    to.row_norms = to.factors.cwiseProduct(norms);
    for (Index block = 0; block < std::ssize(matrix_of_); ++block) {
      if (matrix_of_[block] >= 0)
        to.row_norms.segment<terms>(block * terms) = row_norms(basis(block / m, block % m, weight));
    }
  }
}

void Discretisation::convert(Index block, Weight weight, Eigen::Ref<Matrix> rows) const {
  const Conversion& to = conversion(weight);
  const auto factors = to.factors.segment(block * terms, rows.rows());
  const auto spectral = space_.basis().middleRows(block * terms, rows.rows());
  if (matrix_of_[block] >= 0) {
    rows.noalias() = factors[0] * to.matrices[matrix_of_[block]] * spectral;
    return;
  }
  for (Index j = 0; j < rows.cols(); ++j) rows.col(j) = factors.cwiseProduct(spectral.col(j));
}

Matrix Discretisation::basis(std::size_t piece, Index control, Weight weight) const {
  Matrix rows(terms, space_.dimension());
  convert(space_.offset(piece, control) / terms, weight, rows);
  return rows;
}

void Discretisation::combine(const Vector& multipliers, Index first, Vector& part) const {
  part.noalias() = space_.basis().middleRows(first, part.size()) * multipliers;
  part.array() *= plain_.factors.segment(first, part.size()).array();
  for (Index at = 0; at < part.size(); at += terms) {
    if (const Index k = matrix_of_[(first + at) / terms]; k >= 0)
      part.segment<terms>(at) = legendre::combine(plain_.matrices[k], &part[at]);
  }
}

Vector Discretisation::moments(Index first, Vector& part) const {
  for (Index at = 0; at < part.size(); at += terms) {
    if (const Index k = matrix_of_[(first + at) / terms]; k >= 0)
      part.segment<terms>(at) = legendre::dots(weighted_.matrices[k], part.segment<terms>(at));
  }
  part.array() *= weighted_.factors.segment(first, part.size()).array();
  return space_.basis().middleRows(first, part.size()).transpose() * part;
}

Matrix Discretisation::gram() const {
  // Deep and wide enough for BLAS, and small enough for the cache.
  constexpr Index controls_per_product = 24, band = 64;
  const Index s = space_.dimension();
  const Index m = space_.model().controls();
  Matrix gram = Matrix::Zero(s, s), plain, weighted, summed;
  for (auto run = runs_.begin(); run != runs_.end();) {
    const std::size_t piece = run->piece;
    pulse();
    legendre::Square sums = legendre::Square::Zero();
    for (; run != runs_.end() && run->piece == piece; ++run) {
      const auto count = static_cast<double>(run->end - run->first);
      const double centre = run->first_xi + (count - 1) / 2 * run->spacing;
      sums += run->weight * legendre::uniform_gram(centre, run->spacing, count);
    }
    const Index kept = kept_[piece];
    for (Index first = 0; first < m; first += controls_per_product) {
      const Index count = std::min(controls_per_product, m - first);
      for (Matrix* rows : {&plain, &weighted, &summed}) rows->resize(kept * count, s);
      for (Index i = 0; i < count; ++i) {
        const Index block = space_.offset(piece, first + i) / terms;
        convert(block, Weight::none, plain.middleRows(i * kept, kept));
        convert(block, Weight::r, weighted.middleRows(i * kept, kept));
      }
      Matrix::Map(summed.data(), kept, count * s).noalias() =
          sums.topLeftCorner(kept, kept) * Matrix::Map(plain.data(), kept, count * s);
      // It is symmetric, so each band of columns is needed only from the diagonal down.
      for (Index j = 0; j < s; j += band) {
        const Index width = std::min(band, s - j);
        gram.block(j, j, s - j, width).noalias() +=
            weighted.rightCols(s - j).transpose() * summed.middleCols(j, width);
      }
    }
  }
  for (Index j = band; j < s; j += band) {
    const Index width = std::min(band, s - j);
    gram.block(0, j, j, width) = gram.block(j, 0, width, j).transpose();
  }
  return gram;
}

void Discretisation::invert_gram() {
  // The basis is orthonormal already but for the grid's error, so its Gram matrix is harmless.
  const Matrix sums = gram();
  inverse_gram_.setIdentity(sums.rows(), sums.cols());
  if (sums.size() == 0) return;
  // Within ½ of I in this norm, its condition number is at most 3.
  if (peak((sums - inverse_gram_).cwiseAbs().colwise().sum()) <= 0.5)
    return factor_square(sums)(inverse_gram_);
  // A grid too coarse to tell all directions apart projects by least squares.
  const RankRevealingQr qr(sums, 1e-9);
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
