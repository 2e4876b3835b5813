#include "engines/splitting/general/metric.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {
namespace {

constexpr std::int64_t adaptation_period = 10, last_adaptation = 2000;

/// The excess of v over its bound is multiplier / weight. A weight stops rising where that has
/// fallen to this share of the output's size, since rounding adds √(ε² / share) to the relative
/// step.
constexpr double least_excess = 1e-12;
/// It falls again where the excess is this many times smaller still.
constexpr double held_range = 64;

/// Beyond this many tiles to a row of a piece, as among many touches, each tile moves as a
/// whole.
constexpr std::size_t max_tiles = 48;

/// Nodes of one tile whose weight moves alike.
struct Move {
  const RowTile* tile;
  std::int64_t first, count;
  int rise, side;
};

/// Judges by `node`, and takes the nodes from there on that are alike within a factor of 2. Without
/// that margin, rounding would cut a slowly varying excess into single nodes.
Move move_from(const RowTile& tile, double* row_values, std::int64_t node, double least) {
  const auto [excess, side] = excess_at(tile, row_values, node);
  const double held = least / held_range;
  const int rise = excess > least ? 1 : excess > held ? 0 : -1;
  const double low = rise > 0 ? least / 2 : rise == 0 ? held / 2 : -infinity;
  const double high = rise > 0 ? infinity : rise == 0 ? 2 * least : 2 * held;
  const Tile rest = tile.part(row_values, node + 1, tile.rung.first + tile.count - node - 1);
  return {&tile, node, 1 + first_outside(rest, low, high), rise, side};
}

std::vector<Move> moves_on(std::span<const RowTile> tiles, double* row_values, double least) {
  std::vector<Move> moves;
  const std::size_t most = std::max(max_tiles, tiles.size() + 4);
  for (const RowTile& tile : tiles) {
    const std::int64_t end = tile.rung.first + tile.count;
    for (std::int64_t node = tile.rung.first; node < end && moves.size() <= most;
         node += moves.back().count)
      moves.push_back(move_from(tile, row_values, node, least));
  }
  if (moves.size() <= most) return moves;
  moves.clear();
  for (const RowTile& tile : tiles) {
    Move& move =
        moves.emplace_back(move_from(tile, row_values, tile.rung.first + tile.count / 2, least));
    move.first = tile.rung.first;
    move.count = tile.count;
  }
  return moves;
}

}  // namespace

bool metric_adapts_at(std::int64_t iteration) {
  return iteration % adaptation_period == 0 && iteration <= last_adaptation;
}

bool pieces_are_cut_at(std::int64_t iteration) {
  // Until then the multipliers are still spread out, and most runs with a polish have handed over.
  constexpr std::int64_t first_cut = 70;
  return iteration >= first_cut && metric_adapts_at(iteration);
}

void extend(std::vector<Rung>& rungs, const Rung& next) {
  if (rungs.empty() || rungs.back().level != next.level || rungs.back().side != next.side)
    rungs.push_back(next);
}

std::pair<double, int> excess_at(const RowTile& tile, const double* row_values, std::int64_t node) {
  const double x =
      static_cast<double>(node - tile.rung.first) - static_cast<double>(tile.count - 1) / 2;
  double lower = 0, upper = 0;
  for (int k = tile.bounds_vary ? tile.terms : 1; k-- > 0;) {
    lower = lower * x + tile.lower[k];
    upper = upper * x + tile.upper[k];
  }
  const double above = row_values[node] - upper, below = lower - row_values[node];
  return above > below ? std::pair{above, 1} : std::pair{below, -1};
}

std::optional<std::vector<Rung>> adapt_metric(std::span<const RowTile> tiles, double* row_values,
                                              double size) {
  for (const double bound : {tiles[0].lower[0], tiles[0].upper[0]}) {
    if (std::abs(bound - row_values[tiles[0].rung.first]) < size)
      size = std::max(size, std::abs(bound));
  }
  std::vector<Rung> rungs;
  bool has_changed = false;
  for (const Move& move : moves_on(tiles, row_values, least_excess * size)) {
    const Rung& old = move.tile->rung;
    const int level = std::clamp(old.level + move.rise, lowest_level, highest_level);
    extend(rungs, {move.first, level, level <= 0 ? 0 : level > old.level ? move.side : old.side});
    if (level == old.level) continue;
    has_changed = true;
    scale_clipped_parts(move.tile->part(row_values, move.first, move.count),
                        std::ldexp(1.0, 2 * (old.level - level)));
  }
  return has_changed ? std::optional(std::move(rungs)) : std::nullopt;
}

}  // namespace rachford
