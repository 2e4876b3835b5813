#include "model/scheme.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "model/general.hpp"
#include "model/limits.hpp"

namespace rachford {
namespace {

/// Below these the dense method is about as quick, and it can prove more.
constexpr std::size_t least_states = 50;
constexpr std::size_t least_waypoints = 100;

bool is_constant(const std::vector<Signal>& entries) {
  return std::ranges::all_of(entries, &Signal::is_constant);
}

/// Looks for bounds on the states first, since listing those takes n² entries.
bool has_more_than_energy(const Problem& p) {
  const auto has_window = [](const Waypoint& at) { return !at.lower.empty() || !at.upper.empty(); };
  const bool bounds_states = !(p.x_lower.empty() && p.x_upper.empty() && p.x0_lower.empty() &&
                               p.x0_upper.empty() && p.xf_lower.empty() && p.xf_upper.empty()) ||
                             std::ranges::any_of(p.waypoints, has_window);
  return (bounds_states && p.B.size() > limits::states) || is_general(p);
}

std::string obstacle_to_condensing(const Problem& problem) {
  const std::size_t n = problem.B.size();
  if (count_fixed(problem.x0) < n) return "leaves part of the initial state free";
  const std::size_t later = count_conditions(problem) - n;
  if (later == 0) return "has no condition beside boundary.x0";
  if (later > limits::condensed_conditions)
    return fmt::format("has {} conditions beside boundary.x0, not at most {}", later,
                       limits::condensed_conditions);
  const bool constant = std::ranges::all_of(problem.A, is_constant) &&
                        std::ranges::all_of(problem.B, is_constant) && is_constant(problem.c);
  return constant ? "" : "has an A, B or c that varies with time";
}

std::string obstacle_to_sections(const Problem& problem) {
  if (problem.waypoints.empty()) return "has no waypoints";
  if (!problem.E0.empty() && !problem.Ef.empty()) return "has both boundary.E0 and boundary.Ef";
  std::vector<double> times;
  times.reserve(problem.waypoints.size());
  for (const Waypoint& waypoint : problem.waypoints) times.push_back(waypoint.t - problem.t0);
  std::ranges::sort(times);
  const auto repeated = std::ranges::adjacent_find(times);
  if (repeated == times.end()) return "";
  return fmt::format("has two waypoints at t = {:.10g}", problem.t0 + *repeated);
}

}  // namespace

const char* scheme_name(Scheme scheme) {
  if (scheme == Scheme::whole) return "";
  return scheme == Scheme::condensed ? "condensed" : "sections";
}

std::optional<Scheme> scheme_named(const std::string& name) {
  for (const Scheme scheme : {Scheme::whole, Scheme::condensed, Scheme::sections}) {
    if (name == scheme_name(scheme)) return scheme;
  }
  return std::nullopt;
}

std::string obstacle_to(Scheme scheme, const Problem& problem) {
  if (scheme != Scheme::condensed && problem.B.size() > limits::states)
    return "has too many states";
  if (scheme == Scheme::whole)
    return count_conditions(problem) > limits::conditions ? "has too many conditions" : "";
  if (has_more_than_energy(problem))
    return "has a cost other than ½ ∫ Σ r u², or bounds on the states";
  return scheme == Scheme::condensed ? obstacle_to_condensing(problem)
                                     : obstacle_to_sections(problem);
}

Scheme scheme_for(const Problem& problem, const Options& options) {
  const auto allows = [&](Scheme scheme) { return obstacle_to(scheme, problem).empty(); };
  const std::size_t n = problem.B.size(), m = problem.B[0].size();
  const std::size_t later = count_conditions(problem) - count_fixed(problem.x0);
  // The condensed B has `later` × m polynomials. `shooting` is asked for to run CVODES on the
  // plant.
  const bool gains = n >= least_states && 4 * later <= n && later * m <= 4 * n &&
                     options.projector == Projector::basis;
  if (gains && allows(Scheme::condensed)) return Scheme::condensed;
  if (problem.waypoints.size() >= least_waypoints && allows(Scheme::sections))
    return Scheme::sections;
  if (allows(Scheme::whole)) return Scheme::whole;
  return allows(Scheme::condensed) ? Scheme::condensed : Scheme::sections;
}

std::size_t count_fixed(const PartialState& state) {
  return std::ranges::count_if(state, [](const auto& entry) { return entry.has_value(); });
}

std::size_t count_conditions(const Problem& problem) {
  std::size_t count = count_fixed(problem.x0) + count_fixed(problem.xf) + problem.e.size();
  for (const Waypoint& waypoint : problem.waypoints) count += count_fixed(waypoint.x);
  return count;
}

Problem with_dense_plant(Problem problem) {
  if (problem.A_sparse.empty()) return problem;
  problem.A.assign(problem.B.size(), std::vector<Signal>(problem.B.size()));
  for (const auto& [row, column, value] : std::exchange(problem.A_sparse, {}))
    problem.A[row][column] = problem.A[row][column](0) + value;
  return problem;
}

}  // namespace rachford
