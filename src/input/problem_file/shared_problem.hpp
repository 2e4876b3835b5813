#pragma once

#include <mpi.h>

#include <string>
#include <vector>

#include "input/problem_file/problem_file.hpp"

namespace rachford {

/// Collective. Copies rank 0's source to every rank.
void broadcast(MPI_Comm comm, ProblemSource& source);

/// Collective. Only rank 0 touches the file system.
ProblemSource read_problem_source(MPI_Comm comm, const std::string& path,
                                  const std::vector<std::string>& overrides);

/// Collective. Throws on all ranks or on none.
ProblemFile parse_problem(MPI_Comm comm, const ProblemSource& source,
                          const std::vector<std::string>& overrides);

/// Collective. As parse_problem(), for the source in a run file: refuses overrides that would make
/// it another run.
ProblemFile parse_stored_problem(MPI_Comm comm, const ProblemSource& source,
                                 const std::vector<std::string>& overrides);

/// The paths of the problem file and its data files.
std::vector<std::string> input_paths(const ProblemSource& source);

/// Returns work(), which uses the solver on `file`, and says where its bad input was written.
template <typename Work>
auto locating_errors(const ProblemFile& file, const Work& work) {
  try {
    return work();
  } catch (const InputError& error) {
    throw locate(file, error);
  }
}

}  // namespace rachford
