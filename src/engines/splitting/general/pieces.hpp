#pragma once

#include <vector>

#include "engines/elements/element.hpp"
#include "engines/splitting/discretisation.hpp"
#include "rachford/options.hpp"

namespace rachford {

/// Consecutive nodes that the plant sees through a few polynomial moments. Its ends lie midway
/// between nodes or at a break, so its sums are a second-order rule for its own interval.
struct GridPiece {
  Grid::Stretch stretch;
  bool is_brief = false;  ///< Far shorter than the horizon and the plant's time constants.
  std::vector<NodeRun> runs;
  /// Of each control and of each output: one of kernel_terms, and at most control_terms.
  int terms = 0, output_terms = 0;
  /// The means, by that rule, of the products of the first `terms` Legendre polynomials.
  Matrix gram, inverse_gram;
  Vector metric;  ///< Per row of the iterate. For a control it is the plant's least r here.

  [[nodiscard]] std::int64_t first() const { return runs.front().first; }
  [[nodiscard]] std::int64_t end() const { return runs.back().end; }
};

/// No cut leaves a piece with fewer nodes.
inline constexpr std::int64_t least_cut_nodes = 6;

/// The grid of a general problem in pieces, with an element for each.
struct PiecedGrid {
  PiecedGrid(const QuadraticModel& model, const Grid& grid, Metric metric);

  /// With a new piece from each of these nodes on, which ascend. Throws InputError unless they lie
  /// well inside the pieces, and there is room for them.
  [[nodiscard]] PiecedGrid cut_at(const QuadraticModel& model,
                                  const std::vector<std::int64_t>& cuts) const;

  /// The plant's control on a piece is the polynomial that fits the nodes' values best, or else the
  /// one that has their moments. That one ripples by 100 / nodes² of its size, which the multiplier
  /// of an active row would have to undo, and which a heavy weight would then chase.
  bool is_fitted;
  std::vector<GridPiece> pieces;
  std::vector<Element> elements;
  /// The pointwise map takes the fuel and ½ share × metric × u² of each control's cost, and the
  /// elements hold the rest.
  Vector shares;
  std::size_t most_pieces = 0;  ///< With all cuts.
};

}  // namespace rachford
