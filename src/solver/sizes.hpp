#pragma once

#include "problem/model.hpp"
#include "solver/solver.hpp"
#include "splitting/grid.hpp"

namespace rachford {

/// Validates both, and throws InputError.
Model checked_model(const Problem& problem, const Options& options);

/// What is known before set-up. Throws InputError for a grid that PETSc can't index.
Sizes measure(const Model& model, const Grid& grid, const Options& options);

/// Collective. Throws InputError unless the iterate and the samples fit in memory.
void require_room(MPI_Comm comm, const Sizes& sizes, const Options& options);

}  // namespace rachford
