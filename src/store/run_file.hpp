#pragma once

#include <mpi.h>

#include <optional>
#include <string>
#include <vector>

#include "input/problem_file/problem_file.hpp"
#include "rachford/result.hpp"
#include "store/output_file.hpp"
#include "store/stored_iterate.hpp"

namespace rachford {

/// A run file, but for the DR iterate.
struct StoredRun {
  ProblemSource source;
  std::vector<std::string> states;
  std::vector<std::string> controls;
  std::vector<std::string> conditions;
  std::vector<std::string> rows;  ///< Of those that hold on an interval.
  std::optional<Series> targets;  ///< Earlier releases stored none.
  std::string name;
  Result result;
  std::vector<Result> kept_iterates;
  bool has_iterate = false;
  Series metric;  ///< As PhasedSolve::metric().
};

struct RunContents {
  const ProblemFile& file;
  const std::string& command_line;
  const Result& result;
  const std::vector<Result>& kept_iterates;
  std::optional<Iterate> iterate;
  Series metric = {};
};

/// Collective. Rank 0 writes all but the iterate, of which each rank writes its slice.
void write_run(const OutputFile& output, const RunContents& contents);

/// Throws InputError, naming the file, unless it is a sound run file.
StoredRun read_run(const std::string& path);

/// Collective. Every rank gets the source, has_iterate, the metric, the status and the history;
/// only rank 0 gets the rest.
StoredRun read_run(MPI_Comm comm, const std::string& path);

}  // namespace rachford
