#pragma once

#include "adjoint/space.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// A stacked adjoint with the states that its control leads to, in the user's units.
Witness make_witness(const AdjointSpace& space, const Vector& adjoint, Claim claim);

/// In the user's units, from a stacked adjoint and the states at the knots.
Witness witness_of(const Flow& flow, const Vector& adjoint, const Matrix& states, Claim claim);

}  // namespace rachford
