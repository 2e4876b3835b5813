#pragma once

#include "adjoint/space.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// A stacked adjoint with the states that its control leads to, in the user's units.
Witness make_witness(const AdjointSpace& space, const Vector& adjoint, Claim claim);

}  // namespace rachford
