#include "engines/splitting/general/row_tile.hpp"

#include <algorithm>
#include <cmath>

#include "engines/splitting/tiling.hpp"

namespace rachford {
namespace {

RowTile::Coefficients truncated(const Matrix& series, Index column, int terms) {
  RowTile::Coefficients kept = RowTile::Coefficients::Zero();
  kept.head(terms) = series.col(column).head(terms);
  return kept;
}

/// Gram's polynomials on n nodes have x q_j = b_{j+1} q_{j+1} + b_j q_{j−1}, with
/// b_j² = j² (n² − j²) / 4 (4j² − 1), and q_0 = 1 / √n.
void add_orthonormal_basis(RowTile& tile) {
  const auto n = static_cast<double>(tile.count);
  const Index rank = tile.rank();
  RowTile::Coefficients b = RowTile::Coefficients::Zero();
  RowTile::Square &q = tile.of_moments, &p = tile.of_legendre;
  q.setZero();
  p.setZero();
  q(0, 0) = 1 / std::sqrt(n);
  p(0, 0) = std::sqrt(n);
  for (Index j = 1; j < rank; ++j) {
    const auto square = static_cast<double>(j * j);
    b[j] = std::sqrt(square * (n * n - square) / (16 * square - 4));
    q.row(j).tail<control_terms - 1>() = q.row(j - 1).head<control_terms - 1>() / b[j];
    if (j > 1) q.row(j) -= b[j - 1] / b[j] * q.row(j - 2);
  }
  const legendre::Tables& t = legendre::tables();
  for (Index k = 1; k < tile.terms; ++k) {
    for (Index j = 0; j < rank; ++j) {
      const double times_x =
          (j > 0 ? b[j] * p(j - 1, k - 1) : 0) + (j + 1 < rank ? b[j + 1] * p(j + 1, k - 1) : 0);
      p(j, k) = (tile.centre * p(j, k - 1) + tile.spacing * times_x -
                 (k > 1 ? t.coupling[k - 1] * p(j, k - 2) : 0)) *
                t.inverse_coupling[k];
    }
  }
}

}  // namespace

Tile RowTile::part(double* row_values, std::int64_t first, std::int64_t length) const {
  return {row_values + first,
          length,
          static_cast<double>(first - rung.first) - static_cast<double>(count - 1) / 2,
          terms,
          bounds_vary,
          lower.data(),
          upper.data(),
          threshold[0] > 0 ? threshold.data() : nullptr,
          true};
}

void append_tiles(const PiecedGrid& grid, Index piece, Index row, const std::vector<Rung>& rungs,
                  double lambda, std::vector<RowTile>& tiles) {
  const GridPiece& at = grid.pieces[piece];
  const Element& element = grid.elements[piece];
  const bool is_control = row < grid.shares.size();
  const int terms = is_control ? at.terms : at.output_terms;
  const RowTile::Coefficients lower = truncated(element.lower, row, terms),
                              upper = truncated(element.upper, row, terms);
  RowTile::Coefficients threshold = RowTile::Coefficients::Zero();
  if (row < element.fuel.cols())
    threshold = lambda / at.metric[row] * truncated(element.fuel, row, terms);
  const auto varies = [](const RowTile::Coefficients& f) {
    return (f.tail<control_terms - 1>().array() != 0).any();
  };
  auto rung = rungs.begin();
  for (const NodeRun& run : at.runs) {
    for (std::int64_t first = run.first; first < run.end; first += tiles.back().count) {
      if (rung + 1 != rungs.end() && rung[1].first == first) ++rung;
      RowTile& tile = tiles.emplace_back();
      tile.row = row;
      tile.rung = {first, rung->level, rung->side};
      tile.count = std::min({run.end - first, longest_tile,
                             (rung + 1 != rungs.end() ? rung[1].first : run.end) - first});
      tile.terms = terms;
      tile.weight = run.weight;
      tile.centre = run.xi(static_cast<double>(first) + static_cast<double>(tile.count - 1) / 2);
      tile.spacing = run.spacing;
      tile.taylor =
          taylor_matrix<control_terms>(tile.centre, run.spacing).leftCols<control_terms>();
      // An infinite constant must not meet the matrix's zeros.
      const auto in_powers = [&](const RowTile::Coefficients& f) {
        return varies(f) ? RowTile::Coefficients(tile.taylor.lazyProduct(f)) : f;
      };
      tile.lower = in_powers(lower);
      tile.upper = in_powers(upper);
      tile.threshold = in_powers(threshold);
      tile.bounds_vary = varies(lower) || varies(upper) || varies(threshold);
      tile.moments.setZero();
      tile.of_origin.setZero();
      if (is_control) continue;
      add_orthonormal_basis(tile);
      if (rung->side != 0)
        tile.of_origin = tile.of_legendre.lazyProduct(rung->side > 0 ? upper : lower);
    }
  }
}

}  // namespace rachford
