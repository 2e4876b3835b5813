#pragma once

#include "engines/splitting/grid.hpp"
#include "model/models.hpp"
#include "solver/phased_solve.hpp"

namespace rachford {

/// What is known before set-up. Throws InputError for a grid that PETSc can't index.
Sizes measure(const Models& models, const Grid& grid, const Options& options);

/// Collective. Throws InputError unless the iterate, the programs and the samples fit in memory.
void require_room(MPI_Comm comm, const Sizes& sizes, const Options& options);

}  // namespace rachford
