#pragma once

#include <cstdint>
#include <vector>

#include "adjoint/space.hpp"

namespace rachford {

/// Stacked adjoints that appear to prove infeasibility, sought with an r that is made from the
/// bounds and the plant alone. Feasibility doesn't depend on the cost, but with weights far apart
/// the nearest control may be out of reach of double precision. Not collective.
std::vector<Vector> separate_by_neutral_weights(const AdjointSpace& space, std::int64_t& steps);

}  // namespace rachford
