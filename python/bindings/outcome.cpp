#include "outcome.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "engines/splitting/grid.hpp"
#include "model/general.hpp"
#include "model/model.hpp"
#include "model/result_fields.hpp"
#include "model/rows.hpp"
#include "solver/verification.hpp"

namespace rachford::python {
namespace {

/// The two certificates of a case must agree on J to this share of its parts.
constexpr double same_objective = 1e-9;

/// A time that was summed from steps may pass an end by this share of it.
constexpr double time_rounding = 1e-12;

std::vector<double> stretch_ends_of(const Problem& problem) {
  Problem times;
  times.t0 = problem.t0;
  times.tf = problem.tf;
  times.breaks = problem.breaks;
  times.waypoints = problem.waypoints;
  for (const Inequality& row : inequalities(problem))
    times.breaks.insert(times.breaks.end(), {row.from, row.to});
  return find_stretch_ends(times);
}

Result rejudged(const Outcome& outcome, const Problem& problem, std::vector<double> times) {
  if (outcome.result.witness.elapsed.empty())
    throw InputError("there is no answer to evaluate: " + outcome.result.message);
  Result answer;
  answer.witness = outcome.is_sampled || outcome.targets.empty()
                       ? outcome.result.witness
                       : standard_witness(problem, outcome.result.witness);
  answer.gamma = outcome.result.gamma;
  answer.certificate.tolerance = outcome.result.certificate.tolerance;
  Result fresh = rejudge(problem, answer, std::move(times));
  if (fresh.solution.t.empty())
    throw InputError("there is no answer to evaluate: " + fresh.message);
  return fresh;
}

Solution sampled(const Outcome& outcome, const Problem& problem, std::vector<double> times) {
  return outcome.plant ? outcome.sample(times)
                       : rejudged(outcome, problem, std::move(times)).solution;
}

std::vector<double> node_times(const Problem& problem, const Options& options) {
  const Grid grid(stretch_ends_of(problem), options.grid);
  return grid.times(grid.sample(options.samples));
}

}  // namespace

Solution Outcome::at(const Problem& problem, std::vector<double> times) const {
  const double slack = time_rounding * std::max(std::abs(problem.t0), std::abs(problem.tf));
  for (double& t : times) {
    if (!(t >= problem.t0 - slack && t <= problem.tf + slack)) {
      throw InputError(
          fmt::format("times holds {}, outside the horizon [{}, {}]", t, problem.t0, problem.tf),
          "times");
    }
    t = std::clamp(t, problem.t0, problem.tf);
  }
  const std::vector<double> ends = stretch_ends_of(problem);
  std::vector<double> all = times;
  all.insert(all.end(), ends.begin(), ends.end());
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
  all.insert(all.end(), ends.begin() + 1, ends.end() - 1);
  std::ranges::sort(all);
  const Solution whole = sampled(*this, problem, all);
  Solution chosen;
  chosen.t = times;
  for (const SolutionSeries& series : solution_series) {
    const Series& from = whole.*series.member;
    if (from.values.empty()) continue;
    Series& to = chosen.*series.member = {from.columns, {}};
    for (const double t : times) {
      const auto row =
          from.values.begin() + (std::ranges::upper_bound(all, t) - all.begin() - 1) * from.columns;
      to.values.insert(to.values.end(), row, row + from.columns);
    }
  }
  return chosen;
}

Solution Outcome::on_grid(const Problem& problem) const {
  if (result.solution.t.empty()) return {};
  return sampled(*this, problem, node_times(problem, options));
}

Result Outcome::as_single(const Problem& problem) const {
  if (targets.empty()) {  // It was solved alone, so only its samples are missing.
    Result single = result;
    single.solution = on_grid(problem);
    return single;
  }
  Result single = rejudged(*this, problem, node_times(problem, options));
  single.grid = result.grid;
  single.seconds = result.seconds;
  double size = 0;
  for (const auto& part : cost_figures) size += std::abs(single.cost_parts.*part.member);
  if (single.certificate.passed &&
      !(std::abs(single.objective - result.objective) <= same_objective * size)) {
    single.status = Status::inaccurate;
    single.certificate.passed = false;
    single.message = single.certificate.reason =
        "the case's objective differs from the recomputed one";
  }
  return single;
}

}  // namespace rachford::python
