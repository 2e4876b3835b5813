#pragma once

#include <cstdint>

#include "algebra/matrix.hpp"

// Kernels for the small dense matrices of a Riccati recursion, on which a library spends more time
// in choosing a method than in arithmetic. They never allocate.

namespace rachford {

/// Vectors have this many lanes on AVX-512 too, so that it rounds as AVX2 does.
inline constexpr Index panel_lanes = 4;

constexpr Index padded(Index count) {
  return (count + panel_lanes - 1) / panel_lanes * panel_lanes;
}

/// A tile is a square of panel_lanes² entries. For a block of panel_lanes columns, this has a bit
/// for each tile from the top, which is clear if the tile is 0.
using Tiles = std::uint64_t;
inline constexpr Index max_tiled_height = 64 * panel_lanes;

/// A matrix by columns, which zeros fill up to `height`, a padded() number, and to
/// padded(`columns`). The vectors that go with it are padded likewise.
template <typename Entry>
struct PanelOf {
  Entry* data = nullptr;
  Index height = 0, columns = 0;
  /// Null, or one for each block of columns. The kernels below then skip the tiles that are 0.
  const Tiles* tiles = nullptr;

  [[nodiscard]] Entry* column(Index j) const { return data + j * height; }
  [[nodiscard]] Index size() const { return height * padded(columns); }
  operator PanelOf<const Entry>() const { return {data, height, columns, tiles}; }
  /// The first `rows` rows, for Eigen.
  [[nodiscard]] auto top(Index rows) const {
    using Plain = std::conditional_t<std::is_const_v<Entry>, const Matrix, Matrix>;
    return Eigen::Map<Plain, 0, Eigen::OuterStride<>>(data, rows, columns,
                                                      Eigen::OuterStride<>(height));
  }
};
using Panel = PanelOf<double>;
using ConstPanel = PanelOf<const double>;

/// Sets `tiles` for a panel of at most max_tiled_height. True if any tile is 0.
bool find_tiles(const ConstPanel& a, Tiles* tiles);

/// y += factor A x. x needs no padding, unless A has tiles.
void add_product(const ConstPanel& a, const double* x, double* y, double factor = 1);

/// y += factor Aᵀ x
void add_transposed_product(const ConstPanel& a, const double* x, double* y, double factor = 1);

/// out = [diag(scales) G; V T], for an upper triangular V. T may have no rows, and then V has no
/// columns. If `out` has tiles, so must G, and those of its tiles that are 0 are not written.
void stack_rows(const ConstPanel& g, const double* scales, const ConstPanel& v, const ConstPanel& t,
                const Panel& out);

/// [R; A] = Q [R'; 0] for an upper triangular R, by Householder reflections. Each has one row of R
/// as its pivot, so the order of A's rows doesn't matter, however their sizes differ.
struct StackedQr {
  /// Per column of A, this many numbers describe its reflection.
  static constexpr Index record = 8;

  Panel triangle;  ///< Rᵀ, and then R'ᵀ.
  Panel below;     ///< A, and then the reflections' vectors.
  double* records = nullptr;

  /// The doubles that a factorisation takes, and one that lives in them.
  static Index size(Index height, Index columns) {
    return (padded(columns) + padded(height) + record) * padded(columns);
  }
  static StackedQr at(double* storage, Index height, Index columns) {
    const Panel triangle{storage, padded(columns), columns};
    const Panel below{storage + triangle.size(), padded(height), columns};
    return {triangle, below, below.data + below.size()};
  }

  /// A must have no tiles.
  void factor() const;
  /// The same R' from RᵀR + AᵀA, in a third of the time, with Rᵀ in `root` if there is one. It
  /// leaves A as it is, and gives no Q. False if cancellation leaves a pivot below a share of its
  /// diagonal entry.
  [[nodiscard]] bool factor_by_cholesky(const ConstPanel& root, double least_share) const;
  /// [top; side] = Qᵀ [0; side]
  void reflect(double* side, double* top) const;
  /// `side` becomes the lower part of Q [top; side].
  void reflect_back(const double* top, double* side) const;
  /// With R' = [U W; 0 ·] and `count` columns in U: (a, b) becomes (U⁻ᵀ a, b − Wᵀ U⁻ᵀ a).
  void solve_transposed(Index count, double* values) const;
  /// (a, b) becomes (U⁻¹ (a − W b), b).
  void solve(Index count, double* values) const;
};

}  // namespace rachford
