#include "outcome.hpp"

#include <cmath>

#include "analysis/any_times.hpp"
#include "engines/splitting/grid.hpp"
#include "model/general.hpp"
#include "model/horizon.hpp"
#include "model/model.hpp"
#include "model/result_fields.hpp"
#include "model/rows.hpp"
#include "solver/sampled_continuation.hpp"
#include "solver/verification.hpp"

namespace rachford::python {
namespace {

/// The two certificates of a case must agree on J to this share of its parts.
constexpr double same_objective = 1e-9;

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
  if (is_sampled(problem)) return sampled_solution_times(problem, options);
  const Grid grid(stretch_ends_of(problem), options.grid);
  return grid.times(grid.sample(options.samples));
}

}  // namespace

Solution Outcome::at(const Problem& problem, std::vector<double> times) const {
  if (rachford::is_sampled(problem))
    return sampled_solution_at(problem, result,
                               within_horizon(std::move(times), problem.t0, problem.tf));
  return solution_at(std::move(times), stretch_ends_of(problem),
                     [&](const auto& all) { return sampled(*this, problem, all); });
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
