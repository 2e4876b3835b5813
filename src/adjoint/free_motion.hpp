#pragma once

#include "adjoint/coupling.hpp"

namespace rachford {

/// The states that no condition on the start names alone.
std::vector<Index> open_at_start(const Conditions& conditions);

/// Whether u = 0 meets every condition to the rounding of the largest that its own terms have been
/// on the way. Each state keeps its own scale, so a large one can't hide a small one's miss.
bool free_motion_arrives(const Flow& flow, const Coupling& coupling);

}  // namespace rachford
