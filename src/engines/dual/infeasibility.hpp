#pragma once

#include <cstdint>
#include <vector>

#include "engines/dual/dual_function.hpp"

namespace rachford {

/// The maximisers y of the penalised dual as the penalty falls towards 0. Their controls tend to
/// the one of least energy among those in the box nearest to 𝒜, and penalty × y to the gap between
/// the two sets. For a feasible problem they tend to the optimum. Never empty.
std::vector<Vector> follow_penalty_path(const AdjointSpace& space, std::int64_t& steps);

/// The blocked stacked adjoint along which the target is missed by most, in the user's units.
Vector unreachable_adjoint(const AdjointSpace& space);

}  // namespace rachford
