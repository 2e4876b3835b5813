#pragma once

#include <optional>

#include "engines/elements/arcs.hpp"
#include "engines/elements/row_series.hpp"

namespace rachford {

/// The optimum under an active set's equalities alone.
struct ArcSolution {
  Expansion expansion;
  /// Each arc's first element, and the one after its last.
  std::vector<std::pair<Index, Index>> places;
  /// Of each touch and each row at one time. They are positive if the guess was right.
  Vector touch_multipliers, point_multipliers;
  /// For each arc, the multiplier ν of its row's derivative, as a series on each of its elements.
  /// The row's own has the density (−d/dt)^q ν.
  std::vector<Matrix> arc_multipliers;
  /// For each arc, whether it ends with the horizon, where no condition fixes its row.
  std::vector<bool> ends_freely;
  Matrix densities;  ///< Those of ControlLaw, laid out like the controls.
  /// For each control, the first element of each of its spans.
  std::vector<std::vector<Index>> firsts;
  std::optional<Witness> witness;  ///< Only where the sweep gives its multipliers too.
  double cost_size = 0;
  bool is_consistent = false;  ///< Whether the equalities hold.
};

/// One Riccati sweep. The elements must have knots at the ends of the arcs. On an arc of order q it
/// holds the row's q-th derivative, and the lower ones at the entry. A jump that may move needs a
/// narrow element after it. There its control is a free constant, which acts as the impulse [u] δ
/// of a shift by δ.
ArcSolution solve_on_arcs(const QuadraticModel& model, const std::vector<Element>& elements,
                          const Scales& scales, const ActiveSet& active, Work& work);

}  // namespace rachford
