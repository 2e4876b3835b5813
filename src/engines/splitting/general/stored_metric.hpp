#pragma once

#include <vector>

#include "engines/splitting/general/row_tile.hpp"
#include "rachford/result.hpp"

// The metric as a table, with a line (row, first node, level, side) for each rung, by row and then
// by node. A row's level is 0 before its first line. Before these, each cut of a piece has
// a line (−1, node, 0, 0).

namespace rachford {

/// Collective. Rank 0 gets the table for the tiles of all ranks' pieces.
Series gather_metric(MPI_Comm comm, const std::vector<std::vector<RowTile>>& tiles,
                     const std::vector<std::int64_t>& cuts);

class StoredMetric {
 public:
  /// Throws InputError unless the table fits the grid.
  StoredMetric(const Series& table, const QuadraticModel& model, const PiecedGrid& grid);

  /// Those of one row on one piece.
  [[nodiscard]] std::vector<Rung> rungs(const GridPiece& piece, Index row) const;
  [[nodiscard]] const std::vector<std::int64_t>& cuts() const { return cuts_; }

 private:
  std::vector<std::int64_t> cuts_;
  std::vector<std::vector<Rung>> by_row_;
};

}  // namespace rachford
