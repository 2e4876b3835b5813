#pragma once

#include <mpi.h>

#include <optional>
#include <string>
#include <vector>

#include "report/log.hpp"
#include "runtime/stopwatch.hpp"

namespace rachford {

/// What every command is given. All but the log is the same on every rank.
struct Invocation {
  MPI_Comm comm = MPI_COMM_NULL;
  std::string input;
  std::vector<std::string> overrides;  ///< KEY=VALUE
  std::optional<std::string> output;
  bool force = false;
  std::string command_line;
  Log log;
  Stopwatch clock;
};

}  // namespace rachford
