#include "commands/threshold_command.hpp"

#include <algorithm>
#include <cmath>

#include "input/problem_file/shared_problem.hpp"
#include "model/general.hpp"
#include "runtime/watch.hpp"

namespace rachford {

Threshold run_threshold(const Invocation& invocation, const std::string& parameter, double one_end,
                        double other_end, std::optional<double> width) {
  if (!std::isfinite(one_end - other_end) || one_end == other_end) {
    throw InputError(
        fmt::format("--between {} {}: give two different, finite numbers", one_end, other_end));
  }
  if (width && !(*width > 0 && *width < 1))
    throw InputError(fmt::format("--width is {}; give a number between 0 and 1", *width));
  const auto overrides_at = [&](double value) {
    std::vector<std::string> overrides = invocation.overrides;
    overrides.push_back(fmt::format("{}={}", parameter, value));
    return overrides;
  };
  const MPI_Comm comm = invocation.comm;
  const ProblemSource source = read_problem_source(comm, invocation.input, overrides_at(one_end));
  FamilySolver solve;
  const Family family = [&](double value, bool quickly) {
    const ProblemFile file = parse_problem(comm, source, overrides_at(value));
    return locating_errors(file, [&] { return solve(comm, file.problem, file.options, quickly); });
  };
  const ProblemFile first = parse_problem(comm, source, overrides_at(one_end));
  const Watch deadline(first.options.deadline, invocation.clock);
  const Straddle start = decide_ends(family, parameter, one_end, other_end);
  const Log& log = invocation.log;
  log.line("{}\n  feasible at {} = {}, infeasible at {}\n\n  {:>5}  {:>22}  verdict",
           first.problem.name, parameter, start.feasible, start.infeasible, "solve", parameter);

  Stopwatch since_row;
  Threshold threshold = find_threshold(
      family, parameter, start, is_general(first.problem), first.options.certificate_tolerance,
      width, [&](std::int64_t solves, double value, Verdict verdict) {
        if (solves % 5 != 0 && since_row.seconds() < 1) return;
        log.line("  {:>5}  {:>22.15g}  {}", solves, value, verdict_name(verdict));
        since_row = {};
      });
  log.line(
      "\n{}: {}\n  certified feasible at  {}\n  proved infeasible at   {}\n\n{} solves in {:.3g} s",
      threshold.status(), threshold.message, threshold.bracket.feasible,
      threshold.bracket.infeasible, threshold.solves, invocation.clock.seconds());
  return threshold;
}

}  // namespace rachford
