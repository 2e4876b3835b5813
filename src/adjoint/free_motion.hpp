#pragma once

#include "adjoint/coupling.hpp"

namespace rachford {

/// What u = 0 misses of the conditions: the worst row, over the largest that its own terms have
/// been on the way. Each state keeps its own scale, so a large one can't hide a small one's miss.
double free_motion_miss(const Flow& flow, const Coupling& coupling);

}  // namespace rachford
