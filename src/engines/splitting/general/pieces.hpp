#pragma once

#include <vector>

#include "engines/elements/element.hpp"
#include "engines/splitting/discretisation.hpp"

namespace rachford {

/// Consecutive nodes that the plant sees through a few polynomial moments. Its ends lie midway
/// between nodes or at a break, so its sums are a second-order rule for its own interval.
struct GridPiece {
  std::vector<NodeRun> runs;
  int terms = 0;  ///< One of kernel_terms, and at most control_terms.
  /// rootᵀ root is the Gram matrix of its first `terms` Legendre polynomials on the nodes.
  Matrix root, inverse_root;
  Vector metric;  ///< Per row of the iterate. For a control it is the plant's least r here.
};

/// The grid of a general problem in pieces, with an element for each.
struct PiecedGrid {
  PiecedGrid(const QuadraticModel& model, const Grid& grid);

  /// Where the moments of a row on a piece begin, in one long vector.
  [[nodiscard]] Index offset(std::size_t piece, Index row = 0) const {
    return (static_cast<Index>(piece) * pieces[0].metric.size() + row) * control_terms;
  }

  std::vector<GridPiece> pieces;
  std::vector<Element> elements;
  /// The pointwise map takes the fuel and ½ share × metric × u² of each control's cost, and the
  /// elements hold the rest.
  Vector shares;
};

/// Calls visit(piece, run, first, end) for each run's nodes on this rank.
template <typename Visit>
void for_each_run(const PiecedGrid& grid, const GridVector& vector, const Visit& visit) {
  for (std::size_t k = 0; k < grid.pieces.size(); ++k) {
    for (const NodeRun& run : grid.pieces[k].runs) {
      const std::int64_t first = std::max(run.first, vector.first()),
                         end = std::min(run.end, vector.end());
      if (first < end) visit(k, run, first, end);
    }
  }
}

}  // namespace rachford
