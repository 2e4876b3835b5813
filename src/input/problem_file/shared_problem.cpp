#include "input/problem_file/shared_problem.hpp"

#include <filesystem>

#include "runtime/collective.hpp"

namespace rachford {

void broadcast(MPI_Comm comm, ProblemSource& source) {
  broadcast(comm, source.path);
  broadcast(comm, source.text);
  broadcast(comm, source.is_stored);
  std::vector<std::string> names;
  for (const auto& entry : source.files) names.push_back(entry.first);
  broadcast(comm, names);
  for (const std::string& name : names) broadcast(comm, source.files[name]);
}

ProblemSource read_problem_source(MPI_Comm comm, const std::string& path,
                                  const std::vector<std::string>& overrides) {
  ProblemSource source;
  on_root(comm, [&] { source = read_problem_source(path, overrides); });
  broadcast(comm, source);
  return source;
}

ProblemFile parse_problem(MPI_Comm comm, const ProblemSource& source,
                          const std::vector<std::string>& overrides) {
  ProblemFile file;
  together(comm, [&] { file = parse_problem(source, overrides); });
  return file;
}

ProblemFile parse_stored_problem(MPI_Comm comm, const ProblemSource& source,
                                 const std::vector<std::string>& overrides) {
  ProblemFile file = parse_problem(comm, source, {});
  const std::string identity = file.identity;
  const Metric metric = file.options.metric;
  std::vector<std::string> applied;
  for (const std::string& setting : overrides) {
    applied.push_back(setting);
    file = parse_problem(comm, source, applied);
    if (file.identity == identity && file.options.metric == metric) continue;
    throw InputError(
        "--set " + setting +
        ": would make this another run. Only solver.tolerance, .max_iterations, .time_limit, "
        ".deadline, .polish, .gap, certificate.*, checkpoint.* and output.* may change; for the "
        "rest, use solve with --warm-start");
  }
  return file;
}

std::vector<std::string> input_paths(const ProblemSource& source) {
  std::vector<std::string> paths = {source.path};
  const std::filesystem::path folder = std::filesystem::path(source.path).parent_path();
  for (const auto& entry : source.files) paths.push_back(folder / entry.first);
  return paths;
}

}  // namespace rachford
