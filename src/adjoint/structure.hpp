#pragma once

#include <span>
#include <vector>

#include "ode/flow.hpp"

// What the structure of the data shows, whatever the size of a pivot.

namespace rachford {

/// The rank of the conditions, taking the states at different times as unrelated.
Index count_independent(const Conditions& conditions, Index states);

/// The controllability staircase: an orthonormal basis of the smallest subspace that holds the
/// columns of B(t) and is invariant under A(t), for all t in the cells.
Matrix controllable_subspace(const Model& model, std::span<const Cell> cells);

/// The orthonormal combinations of the stacked `adjoints` that no control can act on, since they
/// are orthogonal to the controllable subspace. Dependent conditions, with p = 0, are among them.
Matrix blocked_combinations(const Flow& flow, const Matrix& adjoints);

}  // namespace rachford
