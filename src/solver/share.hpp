#pragma once

#include <mpi.h>

#include "rachford/result.hpp"

// Collective. Each copies a part of rank 0's result to the other ranks.

namespace rachford {

void share(MPI_Comm comm, Solution& solution);
/// All but the solution and the history.
void share_verdict(MPI_Comm comm, Result& result);

}  // namespace rachford
