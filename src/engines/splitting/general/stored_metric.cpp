#include "engines/splitting/general/stored_metric.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "engines/splitting/general/metric.hpp"
#include "rachford/error.hpp"
#include "runtime/collective.hpp"

namespace rachford {
namespace {

constexpr std::size_t metric_columns = 4;
constexpr Index cut_row = -1;

void append_line(std::vector<double>& lines, Index row, const Rung& rung) {
  lines.insert(lines.end(), {static_cast<double>(row), static_cast<double>(rung.first),
                             static_cast<double>(rung.level), static_cast<double>(rung.side)});
}

Rung rung_in(const Series& table, std::size_t line) {
  return {static_cast<std::int64_t>(table(line, 1)), static_cast<int>(table(line, 2)),
          static_cast<int>(table(line, 3))};
}

}  // namespace

Series gather_metric(MPI_Comm comm, const std::vector<std::vector<RowTile>>& tiles,
                     const std::vector<std::int64_t>& cuts) {
  std::vector<double> own;
  for (const std::vector<RowTile>& of_piece : tiles) {
    for (const RowTile& tile : of_piece) append_line(own, tile.row, tile.rung);
  }
  const Series all{metric_columns, gather_values(comm, own)};
  std::map<Index, std::vector<Rung>> by_row;
  for (std::size_t line = 0; line < all.rows(); ++line)
    extend(by_row.try_emplace(static_cast<Index>(all(line, 0)), 1).first->second,
           rung_in(all, line));
  Series table{metric_columns, {}};
  for (const std::int64_t node : cuts) append_line(table.values, cut_row, {node});
  for (const auto& [row, rungs] : by_row) {
    for (const Rung& rung : std::span(rungs).subspan(1)) append_line(table.values, row, rung);
  }
  return table;
}

StoredMetric::StoredMetric(const Series& table, const QuadraticModel& model, const PiecedGrid& grid)
    : by_row_(grid.pieces[0].metric.size(), {Rung{-1, 0, 0}}) {
  for (std::size_t line = 0; line < table.rows(); ++line) {
    const auto is_within = [&](std::size_t column, std::int64_t least, std::int64_t most) {
      const double value = table(line, column);
      return value == std::round(value) && static_cast<double>(least) <= value &&
             value <= static_cast<double>(most);
    };
    const std::int64_t last = grid.pieces.back().end() - 1;
    bool fits = grid.is_fitted && table.columns == metric_columns;
    if (fits && table(line, 0) == cut_row && is_within(1, 1, last)) {
      cuts_.push_back(rung_in(table, line).first);
      continue;
    }
    fits = fits && is_within(0, grid.shares.size(), std::ssize(by_row_) - 1) &&
           model.is_scalar(static_cast<Index>(table(line, 0))) &&
           is_within(2, lowest_level, highest_level) && is_within(3, -1, 1);
    std::vector<Rung>& rungs = by_row_[fits ? static_cast<std::size_t>(table(line, 0)) : 0];
    fits = fits && is_within(1, rungs.back().first + 1, last);
    if (!fits)
      throw InputError(
          fmt::format("line {} of the stored metric doesn't fit this problem and grid", line + 1));
    rungs.push_back(rung_in(table, line));
  }
}

std::vector<Rung> StoredMetric::rungs(const GridPiece& piece, Index row) const {
  std::vector<Rung> found(
      std::ranges::upper_bound(by_row_[row], piece.first(), {}, &Rung::first) - 1,
      std::ranges::lower_bound(by_row_[row], piece.end(), {}, &Rung::first));
  found[0].first = piece.first();
  return found;
}

}  // namespace rachford
