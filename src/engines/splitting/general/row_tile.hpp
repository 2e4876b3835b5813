#pragma once

#include <vector>

#include "engines/splitting/general/pieces.hpp"
#include "engines/splitting/kernel.hpp"

namespace rachford {

/// From the node `first` on, a row's weight in the metric is 4^level times its first. Where that is
/// more, `side` says which bound made it so: 1 for the upper, and −1 for the lower. Elsewhere it is
/// 0.
struct Rung {
  std::int64_t first = 0;
  int level = 0, side = 0;

  bool operator==(const Rung&) const = default;
};

/// Consecutive nodes of one row of the iterate, in one piece, with one weight. On it x counts nodes
/// from the centre, and polynomials are in powers of x unless they are said to be Legendre's.
struct RowTile {
  using Coefficients = Eigen::Matrix<double, control_terms, 1>;
  using Square = Eigen::Matrix<double, control_terms, control_terms>;

  Index row = 0;
  Rung rung;
  std::int64_t count = 0;
  int terms = 0;
  double weight = 0;               ///< Of each node in the quadrature.
  double centre = 0, spacing = 0;  ///< In the piece's ξ.
  Square taylor;                   ///< From Legendre's coefficients on the piece.
  Coefficients lower, upper, threshold;
  bool bounds_vary = false;
  /// An output's values are seen by their first rank() coefficients in the polynomials that are
  /// orthonormal on these nodes. They are of_moments × moments + of_origin, and those of a
  /// polynomial on the piece are of_legendre × its own.
  Square of_moments, of_legendre;
  Coefficients of_origin;
  /// Σ x^k (2ṽ − v), as the last sweep left it. It leaves out the bound on the rung's side, since a
  /// heavy weight would magnify that bound's rounding.
  Coefficients moments;

  [[nodiscard]] Index rank() const { return std::min<std::int64_t>(count, terms); }
  /// For the kernels: `length` of its nodes from `first` on, or all of them.
  [[nodiscard]] Tile part(double* row_values, std::int64_t first, std::int64_t length) const;
  [[nodiscard]] Tile whole(double* row_values) const { return part(row_values, rung.first, count); }
};

/// Appends the tiles of one row of a piece, for `rungs` that begin at its first node. A control is
/// shrunk by `lambda` times its fuel over its metric.
void append_tiles(const PiecedGrid& grid, Index piece, Index row, const std::vector<Rung>& rungs,
                  double lambda, std::vector<RowTile>& tiles);

}  // namespace rachford
