#pragma once

#include "model/model.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// For an unreachable claim with its witness and end state: sets a unit combination of the user's
/// states that no control moves, and the target's miss along it. `pairing` is the witness's.
void describe_shortfall(const Model& model, double pairing, Result& result);

}  // namespace rachford
