#include "model/rows.hpp"

#include <fmt/format.h>

#include "model/validate.hpp"

namespace rachford {
namespace {

bool is_always(const Signal& signal, double value) {
  return signal.is_constant() && signal(0) == value;
}

bool is_bounded(const Signal& lower, const Signal& upper) {
  return !is_always(lower, -infinity) || !is_always(upper, infinity);
}

/// Calls visit(stem of the keys, time, lower, upper) for each set of windows.
template <typename Visit>
void for_each_window(const Problem& problem, const Visit& visit) {
  visit("boundary.x0_", problem.t0, problem.x0_lower, problem.x0_upper);
  visit("boundary.xf_", problem.tf, problem.xf_lower, problem.xf_upper);
  for (std::size_t j = 0; j < problem.waypoints.size(); ++j) {
    const Waypoint& waypoint = problem.waypoints[j];
    if (waypoint.lower.empty() && waypoint.upper.empty()) continue;
    visit(fmt::format("waypoint[{}].", j + 1), waypoint.t, waypoint.lower, waypoint.upper);
  }
}

}  // namespace

std::vector<Inequality> inequalities(const Problem& problem) {
  const std::size_t n = problem.B.size();
  const std::size_t m = problem.B[0].size();
  std::vector<std::string> names;
  std::vector<Inequality> rows;
  const auto add_states = [&](const std::string& stem, double from, double to, const auto& lower,
                              const auto& upper) {
    for (std::size_t i = 0; i < n && !(lower.empty() && upper.empty()); ++i) {
      const Signal low = entry_of(lower, i, -infinity), high = entry_of(upper, i, infinity);
      if (!is_bounded(low, high)) continue;
      if (names.empty()) names = state_names(problem);
      rows.push_back({names[i], stem + "lower", stem + "lower", stem + "upper",
                      std::vector<Signal>(n + m), low, high, from, to});
      rows.back().weights[i] = 1;
    }
  };
  add_states("bounds.x_", problem.t0, problem.tf, problem.x_lower, problem.x_upper);
  for_each_window(problem, [&](const std::string& stem, double t, const auto& lower,
                               const auto& upper) { add_states(stem, t, t, lower, upper); });
  for (std::size_t j = 0; j < problem.constraints.size(); ++j) {
    const Constraint& given = problem.constraints[j];
    if (!is_bounded(given.lower, given.upper)) continue;
    const std::string key = fmt::format("constraint[{}]", j + 1);
    std::vector<Signal> weights = given.x;
    weights.resize(n);
    weights.insert(weights.end(), given.u.begin(), given.u.end());
    weights.resize(n + m);
    rows.push_back({given.name.empty() ? key : given.name, key, key + ".lower", key + ".upper",
                    std::move(weights), given.lower, given.upper,
                    given.at.value_or(given.from.value_or(problem.t0)),
                    given.at.value_or(given.to.value_or(problem.tf))});
  }
  return rows;
}

std::vector<std::string> path_row_names(const Problem& problem) {
  std::vector<std::string> names;
  for (const Inequality& row : inequalities(problem)) {
    if (!row.is_point()) names.push_back(row.name);
  }
  return names;
}

Series targets_of(const Problem& problem) {
  Series targets{4, {}};
  const auto add = [&](double t, std::size_t state, double lower, double upper) {
    targets.values.insert(targets.values.end(), {t, static_cast<double>(state), lower, upper});
  };
  const auto add_fixed = [&](double t, const PartialState& state) {
    for (std::size_t i = 0; i < state.size(); ++i) {
      if (const auto value = state[i]) add(t, i, *value, *value);
    }
  };
  add_fixed(problem.t0, problem.x0);
  add_fixed(problem.tf, problem.xf);
  for (const Waypoint& waypoint : problem.waypoints) add_fixed(waypoint.t, waypoint.x);
  for_each_window(
      problem, [&](const std::string& /*stem*/, double t, const auto& lower, const auto& upper) {
        for (std::size_t i = 0; i < problem.B.size(); ++i) {
          const double low = entry_of(lower, i, -infinity), high = entry_of(upper, i, infinity);
          if (is_bounded(low, high)) add(t, i, low, high);
        }
      });
  return targets;
}

}  // namespace rachford
