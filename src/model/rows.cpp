#include "model/rows.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "model/signals.hpp"
#include "model/validate.hpp"

namespace rachford {
namespace {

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

/// `stem` leads to the two keys, as "bounds.x_" does. An infinite penalty leaves the row hard.
void soften(Inequality& row, const std::string& stem, const std::optional<Signal>& penalty,
            const std::optional<Signal>& squared) {
  const Signal linear = penalty.value_or(0), quadratic = squared.value_or(0);
  if ((!penalty && !squared) || is_always(linear, infinity) || is_always(quadratic, infinity))
    return;
  const std::string which = stem.starts_with(row.name) ? "" : " (" + row.name + ")";
  row.is_soft = true;
  row.penalty = checked({linear, stem + "penalty", which, Extra::Kind::weight});
  row.penalty_squared = checked({quadratic, stem + "penalty_squared", which, Extra::Kind::weight});
}

/// What a Constraint and a Norm have in common.
template <typename Given>
Inequality row_of(const Problem& problem, const Given& given, const std::string& key) {
  Inequality row{given.name.empty() ? key : given.name,
                 key,
                 key + ".lower",
                 key + ".upper",
                 {},
                 -infinity,
                 infinity,
                 given.at.value_or(given.from.value_or(problem.t0)),
                 given.at.value_or(given.to.value_or(problem.tf))};
  soften(row, key + ".", given.penalty, given.penalty_squared);
  row.is_integral = given.integral;
  row.is_sampled = !given.integral;
  row.peak_price = given.peak_price;
  return row;
}

/// Over (x, u), from two lists that may be empty. `where` names a row of their matrices.
std::vector<Signal> weights_of(const Problem& problem, const std::string& stem,
                               const std::vector<Signal>& x, const std::vector<Signal>& u,
                               const std::string& where = "entry") {
  const std::size_t n = problem.B.size();
  std::vector<Signal> weights(n + problem.B[0].size());
  for (std::size_t j = 0; j < weights.size(); ++j) {
    const std::vector<Signal>& list = j < n ? x : u;
    const std::size_t i = j < n ? j : j - n;
    if (i >= list.size() || is_always(list[i], 0)) continue;
    weights[j] =
        checked({list[i], stem + (j < n ? "x" : "u"), fmt::format(" ({} {})", where, i + 1)});
  }
  return weights;
}

Inequality constraint_row(const Problem& problem, const Constraint& given, const std::string& key) {
  Inequality row = row_of(problem, given, key);
  row.weights = weights_of(problem, key + ".", given.x, given.u);
  row.offset = checked({given.offset, key + ".offset", {}});
  row.lower = given.lower;
  row.upper = given.upper;
  return row;
}

Inequality norm_row(const Problem& problem, const Norm& given, const std::string& key) {
  Inequality row = row_of(problem, given, key);
  const std::vector<Signal> none;
  std::vector<std::string> names = state_names(problem);
  for (const std::string& name : control_names(problem)) names.push_back(name);
  for (std::size_t i = 0; i < norm_size(given); ++i) {
    Inequality entry{row.name, key, key + ".offset", key + ".offset", {}, 0, 0, row.from, row.to};
    entry.weights =
        weights_of(problem, key + ".", given.x.empty() ? none : given.x[i],
                   given.u.empty() ? none : given.u[i], fmt::format("row {}, column", i + 1));
    if (!given.of.empty()) entry.weights[std::ranges::find(names, given.of[i]) - names.begin()] = 1;
    entry.offset =
        checked({entry_of(given.offset, i, 0), key + ".offset", fmt::format(" (entry {})", i + 1)});
    row.norm.push_back(std::move(entry));
  }
  row.weights = weights_of(problem, key + ".upper_", given.upper_x, given.upper_u);
  for (Signal& weight : row.weights) weight = scaled(weight, -1);
  const bool is_ball = given.upper_x.empty() && given.upper_u.empty();
  row.upper = given.upper.value_or(is_ball ? infinity : 0);
  if (is_ball) row.upper = checked({row.upper, row.upper_key, {}, Extra::Kind::radius});
  row.price = checked({given.price, key + ".price", {}, Extra::Kind::weight});
  return row;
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
      if (from == to) continue;
      const auto given = [&](const std::vector<Signal>& list) {
        return list.empty() ? std::nullopt : std::optional(entry_of(list, i, 0));
      };
      soften(rows.back(), stem, given(problem.x_penalty), given(problem.x_penalty_squared));
    }
  };
  add_states("bounds.x_", problem.t0, problem.tf, problem.x_lower, problem.x_upper);
  for_each_window(problem, [&](const std::string& stem, double t, const auto& lower,
                               const auto& upper) { add_states(stem, t, t, lower, upper); });
  const auto add = [&](Inequality row) {
    if (is_bounded(row.lower, row.upper) || row.peak_price != 0 || !is_always(row.price, 0))
      rows.push_back(std::move(row));
  };
  for (std::size_t j = 0; j < problem.constraints.size(); ++j)
    add(constraint_row(problem, problem.constraints[j], fmt::format("constraint[{}]", j + 1)));
  for (std::size_t j = 0; j < problem.norms.size(); ++j)
    add(norm_row(problem, problem.norms[j], fmt::format("norm[{}]", j + 1)));
  return rows;
}

std::vector<std::string> path_row_names(const Problem& problem) {
  std::vector<std::string> names;
  for (const Inequality& row : inequalities(problem)) {
    if (!row.is_point() && row.is_sampled) names.push_back(row.name);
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
