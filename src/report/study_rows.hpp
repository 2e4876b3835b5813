#pragma once

#include <mpi.h>

#include <functional>

#include "rachford/options.hpp"
#include "rachford/problem.hpp"
#include "study/convergence.hpp"

namespace rachford {

/// Collective. Measures one grid of a study, and returns its row on rank 0. It sets the study's
/// status, message and reference, and returns no row unless that is optimal. Throws Interrupted.
std::vector<Row> measure_row(MPI_Comm comm, const Problem& problem, Options options,
                             std::int64_t index, std::int64_t grid, Study& study,
                             const std::function<bool()>& should_stop);

}  // namespace rachford
