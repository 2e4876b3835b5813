#pragma once

#include <mpi.h>

#include "rachford/error.hpp"
#include "rachford/export.hpp"
#include "rachford/options.hpp"
#include "rachford/problem.hpp"
#include "rachford/result.hpp"
#include "rachford/solver.hpp"

namespace rachford {

/// Collective on `comm`, with the same arguments and the same result on every rank. MPI must be
/// running. PETSc is used as it is if the host has started it, and otherwise started for the call.
RACHFORD_API Result solve(MPI_Comm comm, const Problem& problem, const Options& options = {});

/// Collective. Judges rank 0's `result` afresh from the problem data. It rebuilds the answer from
/// `result.witness`, and holds the stored samples and figures against that.
RACHFORD_API Certificate verify(MPI_Comm comm, const Problem& problem, const Result& result,
                                double tolerance = Options{}.certificate_tolerance);

}  // namespace rachford
