#pragma once

#include <mpi.h>

#include <cstdio>
#include <cstdlib>

namespace rachford {

/// Ends the job if `code`, which `call` returned, is an error. The ranks may no longer be in step,
/// so an exception could leave the others waiting.
inline void check_mpi(int code, const char* call) {
  if (code == MPI_SUCCESS) return;
  char reason[MPI_MAX_ERROR_STRING] = {};
  int length = 0;
  MPI_Error_string(code, reason, &length);
  std::fprintf(stderr, "rachford: %s failed (%s); stopping the job\n", call, reason);
  MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
  std::_Exit(EXIT_FAILURE);
}

}  // namespace rachford
