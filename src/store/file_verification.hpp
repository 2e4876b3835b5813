#pragma once

#include <mpi.h>

#include <string>
#include <vector>

#include "solver/verification.hpp"

namespace rachford {

struct FileVerification : Verification {
  std::string name;
};

/// Collective. Recomputes a run file's certificate, and holds all that it stores against that.
FileVerification verify_file(MPI_Comm comm, const std::string& path,
                             const std::vector<std::string>& overrides);

}  // namespace rachford
