#pragma once

#include "engines/splitting/general/splitting.hpp"

namespace rachford {

/// Collective. Rank 0 gets the answer that a primed iterate stands for: the plant's control, and
/// the rows' multipliers with the adjoint that they give.
Witness witness_of_iterate(const GeneralSplitting& splitting);

}  // namespace rachford
