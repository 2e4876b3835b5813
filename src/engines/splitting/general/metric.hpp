#pragma once

#include <optional>
#include <span>
#include <vector>

#include "engines/splitting/general/row_tile.hpp"

namespace rachford {

/// The ladder of an output's weights, in powers of 4: from a thousandth of the first to 2e16 times.
inline constexpr int lowest_level = -5, highest_level = 27;

/// Whether the metric adapts after this iteration. It does so finitely often, which keeps DR's
/// convergence.
bool metric_adapts_at(std::int64_t iteration);
/// Whether the pieces are then cut as well.
bool pieces_are_cut_at(std::int64_t iteration);

/// Moves the weights of one output on one piece a rung towards |multiplier| / slack, node by node.
/// The iterate is rescaled with them, so that ṽ and the multiplier stay. `size` is the output's.
/// Returns the new rungs, or nothing if no weight has changed.
std::optional<std::vector<Rung>> adapt_metric(std::span<const RowTile> tiles, double* row_values,
                                              double size);

/// Appends a rung, unless the last one holds on.
void extend(std::vector<Rung>& rungs, const Rung& next);

/// max(v − upper, lower − v) at a node of a tile, and the side that gives it.
std::pair<double, int> excess_at(const RowTile& tile, const double* row_values, std::int64_t node);

}  // namespace rachford
