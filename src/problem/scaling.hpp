#pragma once

#include "problem/coefficients.hpp"
#include "problem/conditions.hpp"

namespace rachford {

/// A natural size for each state, as a power of two: how far the controls move it. It changes with
/// the user's units, so that the scaled problem does not. `typical` holds the size of each
/// entry of the data.
Vector state_scale(const Coefficients& typical, const Conditions& conditions, double duration);

}  // namespace rachford
