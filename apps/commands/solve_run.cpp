#include "commands/solve_run.hpp"

#include <memory>

#include "commands/recorder.hpp"
#include "input/problem_file/shared_problem.hpp"
#include "report/summary.hpp"
#include "runtime/collective.hpp"
#include "runtime/watch.hpp"
#include "store/run_file.hpp"
#include "store/stored_file.hpp"

namespace rachford {
namespace {

/// Null if it is stopped.
std::unique_ptr<PhasedSolve> set_up(const Invocation& invocation, const ProblemFile& file) {
  try {
    auto solver = locating_errors(file, [&] {
      return std::make_unique<PhasedSolve>(invocation.comm, file.problem, file.options);
    });
    log_sizes(invocation.log, file, solver->sizes());
    return solver;
  } catch (const Interrupted&) {
    return nullptr;
  }
}

Result stopped_in_set_up(const Invocation& invocation, const ProblemFile& file) {
  Result result = stopped_early(file.options);
  result.ranks = size_of(invocation.comm);
  result.seconds.setup = result.seconds.total = invocation.clock.seconds();
  invocation.log.line("\ninterrupted: stopped during the set-up; nothing was written");
  return result;
}

Result complete(const Invocation& invocation, const ProblemFile& file, PhasedSolve& solver,
                const OutputFile* output, std::vector<Result> kept_iterates = {}) {
  if (const auto iterate = iterate_of(solver); iterate && output != nullptr) {
    output->require_space(iterate->bytes());
  }
  Recorder recorder(invocation, file, solver, output, std::move(kept_iterates));
  Result result = locating_errors(file, [&] { return recorder.run(); });
  if (!is_worth_saving(solver, result)) output = nullptr;
  invocation.log.line("\n{:.3g} s on {}{}", result.seconds.total, counted(result.ranks, "rank"),
                      output != nullptr ? "; wrote " + output->path() : "");
  if (result.status == Status::interrupted && output != nullptr) {
    invocation.log.line("continue with: rachford resume {}", output->path());
    for (const auto& [key, limit] :
         {std::pair{"time_limit", file.options.time_limit}, {"deadline", file.options.deadline}}) {
      if (limit)
        invocation.log.line("solver.{} = {:g} s applies again, unless --set changes it", key,
                            *limit);
    }
  }
  return result;
}

Result continue_run(const Invocation& invocation, const ProblemFile& file, const OutputFile& output,
                    StoredRun earlier) {
  History history = std::exchange(earlier.result, {}).history;
  const auto solver = set_up(invocation, file);
  if (!solver) return stopped_in_set_up(invocation, file);
  if (const auto iterate = iterate_of(*solver); iterate && earlier.has_iterate) {
    read_iterate(invocation.comm, output.path(), *iterate);
    invocation.log.line("  continuing {} from iteration {}", output.path(),
                        history.step_norm.size());
    locating_errors(file, [&] { solver->restore(std::move(history), earlier.metric); });
    return complete(invocation, file, *solver, &output, std::move(earlier.kept_iterates));
  }
  return complete(invocation, file, *solver, &output);
}

std::optional<StoredRun> own_unfinished_run(const Invocation& invocation, const ProblemFile& file,
                                            const std::string& path) {
  bool continues = false;
  on_root(invocation.comm, [&] {
    continues = continues_earlier_file(path, "run", invocation.force, [&](const hdf5::Group& root) {
      const ProblemFile stored = parse_problem(read_stored_problem(root, path));
      return stored.identity == file.identity && allows_metric_of(file, stored);
    });
  });
  broadcast(invocation.comm, continues);
  if (!continues) return std::nullopt;
  try {
    check_iterate(invocation.comm, path);
    return read_run(invocation.comm, path);
  } catch (const InputError& error) {
    if (invocation.force) return std::nullopt;
    throw InputError(fmt::format("{}; start afresh with --force", error.what()));
  }
}

Result read_warm_start(MPI_Comm comm, const std::string& path, const Problem& problem) {
  Result earlier;
  on_root(comm, [&] {
    StoredRun run = read_run(path);
    const std::size_t controls = problem.B.at(0).size();
    if (run.controls.size() != controls) {
      throw InputError(fmt::format("--warm-start {}: has {}, but this problem has {}", path,
                                   counted(std::ssize(run.controls), "control"), controls));
    }
    earlier = std::move(run.result);
    if (earlier.solution.u.values.empty() || earlier.solution.phi.values.empty()) {
      throw InputError(fmt::format("--warm-start {}: holds no control to start from", path));
    }
  });
  return earlier;
}

}  // namespace

Result solve_run(const Invocation& invocation, const std::optional<std::string>& warm_start) {
  const MPI_Comm comm = invocation.comm;
  const ProblemSource source = read_problem_source(comm, invocation.input, invocation.overrides);
  const ProblemFile file = parse_problem(comm, source, invocation.overrides);
  std::optional<OutputFile> output;
  if (invocation.output) {
    output.emplace(comm, *invocation.output, input_paths(source));
    if (auto earlier = own_unfinished_run(invocation, file, output->path())) {
      if (parse_problem(comm, earlier->source, {}).options.metric == file.options.metric)
        return continue_run(invocation, file, *output, std::move(*earlier));
      return continue_run(invocation, parse_problem(comm, file.resolved, {"solver.metric=fixed"}),
                          *output, std::move(*earlier));
    }
  }
  Result start = warm_start ? read_warm_start(comm, *warm_start, file.problem) : Result{};
  const auto solver = set_up(invocation, file);
  if (!solver) return stopped_in_set_up(invocation, file);
  if (warm_start) {
    locating_errors(file, [&] { solver->warm_start(std::exchange(start, {})); });
    invocation.log.line("  starting from {}", *warm_start);
  }
  return complete(invocation, file, *solver, output ? &*output : nullptr);
}

Result resume_run(const Invocation& invocation) {
  const MPI_Comm comm = invocation.comm;
  // A missing or foreign file is a bad input before it is a bad output.
  on_root(comm, [&] { read_stored_file(invocation.input, "run", [](const hdf5::Group&) {}); });
  const OutputFile output(comm, invocation.input);
  StoredRun earlier = read_run(comm, invocation.input);
  const ProblemFile file = parse_stored_problem(comm, earlier.source, invocation.overrides);
  return continue_run(invocation, file, output, std::move(earlier));
}

}  // namespace rachford
