#pragma once

#include <vector>

#include "engines/splitting/general/row_tile.hpp"
#include "rachford/result.hpp"

// The metric as a table, with a line (row, first node, level, side) for each rung, by row and then
// by node. A row's level is 0 before its first line.

namespace rachford {

/// Collective. Rank 0 gets the table for the tiles of all ranks' pieces.
Series gather_metric(MPI_Comm comm, const std::vector<std::vector<RowTile>>& tiles);

class StoredMetric {
 public:
  /// Throws InputError unless the table fits the grid, which must outlive this.
  StoredMetric(const Series& table, const PiecedGrid& grid);

  /// Those of one row on one piece.
  [[nodiscard]] std::vector<Rung> rungs(Index piece, Index row) const;

 private:
  const PiecedGrid& grid_;
  std::vector<std::vector<Rung>> by_row_;
};

}  // namespace rachford
