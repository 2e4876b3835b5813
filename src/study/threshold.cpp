#include "study/threshold.hpp"

#include <fmt/format.h>

#include <numeric>

#include "model/general.hpp"
#include "rachford/error.hpp"
#include "runtime/collective.hpp"
#include "runtime/watch.hpp"
#include "study/grid_error.hpp"

namespace rachford {
namespace {

/// `optimal` includes a proof that some control meets the conditions, whatever the tolerance.
Verdict verdict_of(const Result& result) {
  if (result.status == Status::infeasible) return Verdict::infeasible;
  return result.status == Status::optimal ? Verdict::feasible : Verdict::undecided;
}

}  // namespace

Result FamilySolver::operator()(MPI_Comm comm, const Problem& problem, Options options,
                                bool quickly) {
  using Want = Continuation::Want;
  options.samples = 2;
  if (!is_general(problem)) return solve_continuous(comm, problem, options);
  // Near the threshold, rounding times the large multipliers keeps the gap above its usual aim.
  if (quickly) options.gap = std::max(options.gap, options.certificate_tolerance);
  Result result;
  on_root(comm, [&] {
    const auto answer = continuation_.solve(std::make_shared<Problem>(problem), options,
                                            quickly ? Want::quick_verdict : Want::verdict);
    if (answer->status == Status::interrupted) throw Interrupted();
    result.status = answer->status;
    if (!quickly && verdict_of(result) == Verdict::undecided)
      result.message = answer->result(2).message;
  });
  broadcast(comm, result.status);
  broadcast(comm, result.message);
  return result;
}

const char* verdict_name(Verdict verdict) {
  if (verdict == Verdict::undecided) return "undecided";
  return verdict == Verdict::feasible ? "feasible" : "infeasible";
}

Straddle decide_ends(const Family& family, const std::string& parameter, double one_end,
                     double other_end) {
  const auto decide = [&](double value) {
    const Result result = family(value, false);
    const Verdict verdict = verdict_of(result);
    if (verdict != Verdict::undecided) return verdict;
    throw InputError(fmt::format(
        "--between: {} = {} is not clearly feasible or infeasible ({}: {}); move that end",
        parameter, value, to_string(result.status), result.message));
  };
  const Verdict first = decide(one_end);
  if (first == decide(other_end)) {
    throw InputError(
        fmt::format("--between: the problem is {} both at {} = {} and at {}; give one feasible and "
                    "one infeasible value",
                    verdict_name(first), parameter, one_end, other_end));
  }
  return first == Verdict::feasible ? Straddle{one_end, other_end} : Straddle{other_end, one_end};
}

Threshold find_threshold(const Family& family, const std::string& parameter, const Straddle& start,
                         bool general, double tolerance, std::optional<double> asked,
                         const std::function<void(std::int64_t, double, Verdict)>& on_solve) {
  // With state constraints, a solve very near the threshold takes a hundred times as long.
  const double width = asked.value_or(
      general ? std::max(bracket_tolerance, std::min(tolerance, 1e-6) / 10) : bracket_tolerance);
  Threshold threshold;
  threshold.parameter = parameter;
  threshold.solves = 2;
  Straddle& bracket = threshold.bracket = start;
  const auto decide_as = [&](bool quickly) {
    return [&, quickly](double value) {
      const Verdict verdict = verdict_of(family(value, quickly));
      if (verdict == Verdict::feasible) bracket.feasible = value;
      if (verdict == Verdict::infeasible) bracket.infeasible = value;
      if (!quickly || verdict != Verdict::undecided) on_solve(++threshold.solves, value, verdict);
      return verdict;
    };
  };
  const char* shortfall = "; closer values could not be decided";
  try {
    bracket = general ? narrow_by_guesses(start, decide_as(false), decide_as(true), width)
                      : narrow(start, decide_as(false), width);
  } catch (const Interrupted&) {
    threshold.interrupted = true;
    shortfall = "; a signal or solver.deadline stopped the search there";
  }
  threshold.value = std::midpoint(bracket.feasible, bracket.infeasible);
  threshold.relative_width = relative_width(bracket, start);
  threshold.sharp = threshold.relative_width <= std::max(tolerance, width);
  threshold.message = fmt::format("feasibility is lost at {} = {:.12g}, to a relative {:.1e}{}",
                                  parameter, threshold.value, threshold.relative_width,
                                  threshold.relative_width <= width ? "" : shortfall);
  return threshold;
}

}  // namespace rachford
