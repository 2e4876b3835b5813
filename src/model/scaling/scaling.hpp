#pragma once

#include <vector>

#include "model/coefficients.hpp"
#include "model/conditions.hpp"

namespace rachford {

/// Per state, whether a chain of nonzero entries of A leads from it to a condition after t0.
std::vector<bool> find_observed(const MatrixView& a, const Conditions& conditions);

/// A natural size for each state, as a power of two: how far the controls move it. It changes with
/// the user's units, so that the scaled problem does not. `typical` holds the size of each
/// entry of the data. With `all_matter`, so do the states that no later condition observes.
Vector state_scale(const Coefficients& typical, const Conditions& conditions, double duration,
                   bool all_matter = false);

/// Roughly how far each control, at a size of 1, moves each state: n × m.
Matrix control_gains(const MatrixView& a, const MatrixView& b, double duration);

}  // namespace rachford
