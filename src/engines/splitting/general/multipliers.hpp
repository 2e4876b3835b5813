#pragma once

#include <vector>

#include "engines/splitting/general/splitting.hpp"

namespace rachford {

/// Part of a piece, on which each output's multiplier is a polynomial of one sign.
struct DensitySpan {
  Index piece = 0;
  double from = -1, to = 1;  ///< In the piece's ξ.
  Matrix densities;          ///< Legendre coefficients on the span, with a column for each row.
};

/// Collective. Rank 0 gets the outputs' multipliers weight × (v − ṽ) / λ, as densities with the
/// nodes' first moments. A piece is cut where its rows become active or free, if their signs call
/// for that.
std::vector<DensitySpan> gather_multipliers(const GeneralSplitting& splitting);

}  // namespace rachford
