#pragma once

#include <mpi.h>

#include <functional>

#include "rachford/options.hpp"
#include "rachford/problem.hpp"
#include "rachford/result.hpp"
#include "study/row.hpp"

namespace rachford {

/// Throws InputError for a problem that has no grid whose error could be measured.
void require_grid(const Problem& problem);

struct MeasuredRun {
  Result result;
  Errors errors;
};

// Both throw Interrupted if they are stopped.

/// Collective. The continuous optimum, sampled at the nodes that DR samples on options.grid.
Result solve_continuous(MPI_Comm comm, const Problem& problem, Options options);

/// Collective. Runs unpolished DR until what is left of its error is small beside the grid's, or
/// its steps stall, and measures it against `reference`. `should_stop` stops the iteration.
MeasuredRun measure_grid_error(MPI_Comm comm, const Problem& problem, Options options,
                               const Result& reference, const std::function<bool()>& should_stop);

}  // namespace rachford
