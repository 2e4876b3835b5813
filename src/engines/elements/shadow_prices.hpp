#pragma once

#include <vector>

#include "certificate/general/row_sides.hpp"
#include "engines/elements/bracket.hpp"

namespace rachford {

/// An active side, in the units of the bracket's model.
struct PricedSide {
  RowSide side;
  double size = 0;  ///< Of its slack.
  double mass = 0;  ///< Of its multiplier: how fast J falls as it is loosened.
  double gap = 0;   ///< Of its part.
  double error = not_a_number;
};

/// Where multipliers are not unique, J has a kink, and an interior-point method's lie between its
/// two slopes. So this solves the outer program again with the bounds moved a little. It sets each
/// `error`, and at a kink the `mass` on the loosened side.
void probe_shadow_prices(Bracket& bracket, const Witness& answer, std::vector<PricedSide>& sides);

}  // namespace rachford
