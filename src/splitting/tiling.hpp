#pragma once

#include <cstdint>
#include <vector>

#include "splitting/discretisation.hpp"

namespace rachford {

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

/// Column k holds the first Terms coefficients of P_k(centre + spacing x) in powers of x.
template <int Terms>
Eigen::Matrix<double, Terms, legendre::terms> taylor_matrix(double centre, double spacing) {
  const legendre::Tables& t = legendre::tables();
  Eigen::Matrix<double, Terms, legendre::terms> matrix;
  Eigen::Matrix<double, Terms, 1> older = Eigen::Matrix<double, Terms, 1>::Zero();
  Eigen::Matrix<double, Terms, 1> last = older;
  last[0] = 1;
  matrix.col(0) = last;
  for (int k = 1; k < legendre::terms; ++k) {
    const double scale = t.inverse_coupling[k];
    Eigen::Matrix<double, Terms, 1> next =
        (centre * scale) * last - (t.coupling[k - 1] * scale) * older;
#pragma GCC unroll 20
    for (int j = 1; j < Terms; ++j) next[j] += (spacing * scale) * last[j - 1];
    matrix.col(k) = next;
    older = last;
    last = next;
  }
  return matrix;
}

}  // namespace rachford
