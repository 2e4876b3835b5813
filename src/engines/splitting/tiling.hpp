#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include "engines/splitting/discretisation.hpp"

namespace rachford {

/// Keeps a tile's plain sums accurate.
inline constexpr std::int64_t longest_tile = 32768;

/// A run of nodes, cut into tiles so short that `terms` Taylor coefficients stand for the piece's
/// polynomials to rounding. Tiles don't depend on how the grid is split among ranks.
struct TiledRun {
  NodeRun nodes;
  int terms = 0;
  std::int64_t tile_length = 0;
};

/// The cheapest tiling of each run that has any of the nodes from `first` up to `end`.
std::vector<TiledRun> plan_tiles(const Discretisation& discretisation, std::int64_t first,
                                 std::int64_t end);

template <int Terms>
using TaylorMatrix = Eigen::Matrix<double, Terms, legendre::terms>;

/// Column k holds the first Terms coefficients of P_k(centre + spacing x) in powers of x.
template <int Terms>
TaylorMatrix<Terms> taylor_matrix(double centre, double spacing) {
  const legendre::Tables& t = legendre::tables();
  TaylorMatrix<Terms> matrix;
  std::array<double, Terms> older{}, last{1};
  matrix.col(0) = Eigen::Matrix<double, Terms, 1>::Unit(0);
  for (int k = 1; k < legendre::terms; ++k) {
    const double scale = t.inverse_coupling[k];
    const double on_last = centre * scale, on_lower = spacing * scale;
    const double on_older = t.coupling[k - 1] * scale;
#pragma GCC unroll 20
    for (int j = Terms - 1; j >= 0; --j) {
      const double rest = (j > 0 ? on_lower * last[j - 1] : 0) - on_older * older[j];
      older[j] = last[j];
      matrix(j, k) = last[j] = on_last * last[j] + rest;
    }
  }
  return matrix;
}

/// A polynomial in powers of the tile's x. An infinite constant must not meet the matrix's zeros.
template <typename Taylor, int Terms = Taylor::RowsAtCompileTime>
Eigen::Matrix<double, Terms, 1> in_powers(const Taylor& taylor, const legendre::Polynomial& f) {
  if (std::isfinite(f[0])) return taylor.lazyProduct(f);
  Eigen::Matrix<double, Terms, 1> constant = Eigen::Matrix<double, Terms, 1>::Zero();
  constant[0] = f[0];
  return constant;
}

}  // namespace rachford
