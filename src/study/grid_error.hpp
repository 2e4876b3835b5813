#pragma once

#include <mpi.h>

#include <functional>
#include <optional>

#include "rachford/options.hpp"
#include "rachford/problem.hpp"
#include "rachford/result.hpp"
#include "study/row.hpp"

namespace rachford {

struct MeasuredRun {
  Result result;
  Errors errors;
};

/// Collective. The continuous optimum, sampled at the nodes that DR samples on options.grid.
Result solve_continuous(MPI_Comm comm, const Problem& problem, Options options);

/// Collective. Runs unpolished DR until what is left of its error is small beside the grid's, or
/// its steps stall, and measures it against `reference`. Nothing if `should_stop` says so first.
std::optional<MeasuredRun> measure_grid_error(MPI_Comm comm, const Problem& problem,
                                              Options options, const Result& reference,
                                              const std::function<bool()>& should_stop);

}  // namespace rachford
