#include "study/threshold.hpp"

#include <cmath>
#include <numeric>

#include "io/shared_problem.hpp"
#include "study/grid_error.hpp"

namespace rachford {
namespace {

/// `optimal` includes a proof that some control meets the conditions, whatever the tolerance.
Verdict verdict_of(const Result& result) {
  if (result.status == Status::infeasible) return Verdict::infeasible;
  return result.status == Status::optimal ? Verdict::feasible : Verdict::undecided;
}

const char* verdict_name(Verdict verdict) {
  if (verdict == Verdict::undecided) return "undecided";
  return verdict == Verdict::feasible ? "feasible" : "infeasible";
}

/// The problem as a function of the parameter.
class Family {
 public:
  Family(const Invocation& invocation, std::string parameter, double some_value)
      : invocation_(invocation),
        parameter_(std::move(parameter)),
        source_(read_problem_source(invocation.comm, invocation.input, overrides_at(some_value))) {}

  [[nodiscard]] ProblemFile at(double value) const {
    return parse_problem(invocation_.comm, source_, overrides_at(value));
  }

  [[nodiscard]] Result solve(double value) const {
    ProblemFile file = at(value);
    file.options.samples = 2;
    return locating_errors(
        file, [&] { return solve_continuous(invocation_.comm, file.problem, file.options); });
  }

  /// The verdict on an end of the search, which must be decided.
  [[nodiscard]] Verdict decide_end(double value) const {
    const Result result = solve(value);
    const Verdict verdict = verdict_of(result);
    if (verdict != Verdict::undecided) return verdict;
    throw InputError(fmt::format(
        "--between: {} = {} is not clearly feasible or infeasible ({}: {}); move that end",
        parameter_, value, to_string(result.status), result.message));
  }

 private:
  [[nodiscard]] std::vector<std::string> overrides_at(double value) const {
    std::vector<std::string> overrides = invocation_.overrides;
    overrides.push_back(fmt::format("{}={}", parameter_, value));
    return overrides;
  }

  const Invocation& invocation_;
  std::string parameter_;
  ProblemSource source_;
};

}  // namespace

Threshold find_threshold(const Invocation& invocation, const std::string& parameter, double one_end,
                         double other_end) {
  if (!std::isfinite(one_end - other_end) || one_end == other_end) {
    throw InputError(
        fmt::format("--between {} {}: give two different, finite numbers", one_end, other_end));
  }
  const Family family(invocation, parameter, one_end);
  const ProblemFile file = family.at(one_end);
  const Verdict first = family.decide_end(one_end);
  if (first == family.decide_end(other_end)) {
    throw InputError(
        fmt::format("--between: the problem is {} both at {} = {} and at {}; give one feasible and "
                    "one infeasible value",
                    verdict_name(first), parameter, one_end, other_end));
  }
  const Bracket start =
      first == Verdict::feasible ? Bracket{one_end, other_end} : Bracket{other_end, one_end};
  const Log& log = invocation.log;
  log.line("{}\n  feasible at {} = {}, infeasible at {}\n\n  {:>5}  {:>22}  verdict",
           file.problem.name, parameter, start.feasible, start.infeasible, "solve", parameter);

  Threshold threshold;
  threshold.parameter = parameter;
  threshold.solves = 2;
  Stopwatch since_row;
  threshold.bracket = narrow(start, [&](double value) {
    const Verdict verdict = verdict_of(family.solve(value));
    if (++threshold.solves % 5 == 0 || since_row.seconds() >= 1) {
      log.line("  {:>5}  {:>22.15g}  {}", threshold.solves, value, verdict_name(verdict));
      since_row = {};
    }
    return verdict;
  });
  const auto [feasible, infeasible] = threshold.bracket;
  threshold.value = std::midpoint(feasible, infeasible);
  threshold.relative_width = relative_width(threshold.bracket, start);
  threshold.sharp = threshold.relative_width <= file.options.certificate_tolerance ||
                    threshold.relative_width <= bracket_tolerance;
  threshold.message = fmt::format(
      "feasibility is lost at {} = {:.12g}, to a relative {:.1e}{}", parameter, threshold.value,
      threshold.relative_width,
      threshold.relative_width <= bracket_tolerance ? "" : "; closer values could not be decided");
  log.line(
      "\n{}: {}\n  certified feasible at  {}\n  proved infeasible at   {}\n\n{} solves in {:.3g} s",
      threshold.sharp ? "completed" : "inaccurate", threshold.message, feasible, infeasible,
      threshold.solves, invocation.clock.seconds());
  return threshold;
}

}  // namespace rachford
