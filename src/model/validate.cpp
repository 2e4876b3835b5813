#include "model/validate.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "model/coefficients.hpp"
#include "model/limits.hpp"
#include "model/rows.hpp"
#include "model/sampled/sample_times.hpp"
#include "model/scheme.hpp"
#include "rachford/error.hpp"

namespace rachford {
namespace {

template <typename... Arguments>
void require(bool holds, const std::string& key, fmt::format_string<Arguments...> complaint,
             Arguments&&... arguments) {
  if (holds) return;
  throw InputError(key + " " + fmt::format(complaint, std::forward<Arguments>(arguments)...), key);
}

template <typename Entry>
void require_columns(const std::vector<std::vector<Entry>>& rows, std::size_t columns,
                     const std::string& key, const char* what) {
  for (std::size_t i = 0; i < rows.size(); ++i) {
    require(rows[i].size() == columns, key, "has {} entries in row {}, not {}; give one per {}",
            rows[i].size(), i + 1, columns, what);
  }
}

void require_finite(const std::vector<double>& values, const std::string& key) {
  for (const double value : values) {
    require(std::isfinite(value), key, "holds {}; give finite numbers", value);
  }
}

void require_one_or_each(std::size_t size, std::size_t count, const std::string& key,
                         const char* what) {
  require(size <= 1 || size == count, key,
          "has {} entries, not {}; give one per {}, or one for all", size, count, what);
}

/// Returns the number of states.
std::size_t validate_a(const Problem& problem) {
  if (problem.A_sparse.empty()) {
    const std::size_t n = problem.A.size();
    require(n > 0, "dynamics.A", "is empty; give an n × n matrix as a list of rows");
    require(n <= limits::states, "dynamics.A",
            "has {} rows; the limit is {} states, unless it is sparse", n, limits::states);
    require_columns(problem.A, n, "dynamics.A", "state, so that A is square");
    return n;
  }
  const std::size_t n = problem.B.size();
  require(problem.A.empty(), "dynamics.A", "is given both as A and as A_sparse; give one of them");
  require(n <= limits::sparse_states, "dynamics.B", "has {} rows; the limit is {} states", n,
          limits::sparse_states);
  for (const auto& [row, column, unused] : problem.A_sparse) {
    require(std::max(row, column) < n, "dynamics.A",
            "has an entry in row {}, column {} (counted from 0), but B has {} rows; give B one row "
            "per state",
            row, column, n);
  }
  return n;
}

void validate_state(const PartialState& state, std::size_t n, const std::string& key) {
  require(state.size() == n, key,
          "has {} entries, not {}; give one per state, and \"free\" where it is open", state.size(),
          n);
  for (const auto& entry : state) require_finite({entry.value_or(0)}, key);
}

void validate_conditions(const Problem& problem) {
  const std::size_t n = problem.B.size();
  if (!problem.x0.empty()) validate_state(problem.x0, n, "boundary.x0");
  if (!problem.xf.empty()) validate_state(problem.xf, n, "boundary.xf");
  require_finite(problem.e, "boundary.e");
  require(problem.e.empty() || !problem.E0.empty() || !problem.Ef.empty(), "boundary.e",
          "has no matrix; give E0, Ef or both");
  for (const auto& [rows, key] :
       {std::pair{&problem.E0, "boundary.E0"}, std::pair{&problem.Ef, "boundary.Ef"}}) {
    require(rows->empty() || rows->size() == problem.e.size(), key,
            "has {} rows, but boundary.e has {} entries; give one entry of e per row", rows->size(),
            problem.e.size());
    require_columns(*rows, n, key, "state");
    for (const auto& row : *rows) require_finite(row, key);
  }
  for (std::size_t j = 0; j < problem.waypoints.size(); ++j) {
    const Waypoint& waypoint = problem.waypoints[j];
    const std::string key = fmt::format("waypoint[{}]", j + 1);
    require(waypoint.t > problem.t0 && waypoint.t < problem.tf, key + ".t",
            "is {}, not inside the horizon ({}, {}); use boundary.x0 or boundary.xf for the ends",
            waypoint.t, problem.t0, problem.tf);
    const bool window = !waypoint.lower.empty() || !waypoint.upper.empty();
    if (!window || !waypoint.x.empty()) validate_state(waypoint.x, n, key + ".x");
    require_one_or_each(waypoint.lower.size(), n, key + ".lower", "state");
    require_one_or_each(waypoint.upper.size(), n, key + ".upper", "state");
  }
  require(problem.waypoints.size() < limits::segments, "waypoint",
          "has {} entries; the limit is {}", problem.waypoints.size(), limits::segments - 1);
}

template <typename Entry>
void validate_weight(const std::vector<std::vector<Entry>>& matrix, std::size_t count,
                     const std::string& key, const char* what) {
  if (matrix.empty()) return;
  const std::size_t rows = matrix.size(), columns = matrix[0].size();
  require_columns(matrix, columns, key, what);
  require((rows == 1 || rows == count) && (columns == 1 || columns == count), key,
          "is {} × {}, but there are {} {}s; give one number, a diagonal, or a {} matrix", rows,
          columns, count, what, key == "dynamics.mass" ? "square" : "symmetric");
}

void validate_mass(const Problem& problem) {
  const std::size_t n = problem.B.size();
  validate_weight(problem.mass, n, "dynamics.mass", "state");
  require(problem.mass.empty() || problem.mass_sparse.empty(), "dynamics.mass",
          "is given both as mass and as mass_sparse; give one of them");
  for (const auto& [row, column, unused] : problem.mass_sparse) {
    require(std::max(row, column) < n, "dynamics.mass",
            "has an entry in row {}, column {} (counted from 0), but there are {} states", row,
            column, n);
  }
}

void validate_cost(const Problem& problem) {
  const std::size_t n = problem.B.size(), m = problem.B[0].size();
  validate_weight(problem.Q, n, "cost.Q", "state");
  validate_weight(problem.Qf, n, "cost.Qf", "state");
  validate_weight(problem.R, m, "cost.R", "control");
  require(problem.R.empty() || problem.r.empty(), "cost.R",
          "replaces cost.r; give only one of them");
  require(problem.N.empty() || problem.N.size() == n, "cost.N",
          "has {} rows, not {}; give one per state", problem.N.size(), n);
  require_columns(problem.N, m, "cost.N", "control");
  require_one_or_each(problem.u_ref.size(), m, "cost.u_ref", "control");
  require_one_or_each(problem.u_price.size(), m, "cost.u_price", "control");
  require_one_or_each(problem.fuel.size(), m, "cost.fuel", "control");
  for (const auto& [size, key] : {std::pair{problem.x_ref.size(), "cost.x_ref"},
                                  {problem.xf_ref.size(), "cost.xf_ref"},
                                  {problem.x_price.size(), "cost.x_price"},
                                  {problem.xf_price.size(), "cost.xf_price"},
                                  {problem.x_lower.size(), "bounds.x_lower"},
                                  {problem.x_upper.size(), "bounds.x_upper"},
                                  {problem.x0_lower.size(), "boundary.x0_lower"},
                                  {problem.x0_upper.size(), "boundary.x0_upper"},
                                  {problem.xf_lower.size(), "boundary.xf_lower"},
                                  {problem.xf_upper.size(), "boundary.xf_upper"}}) {
    require_one_or_each(size, n, key, "state");
  }
}

void require_none_or_each(std::size_t size, std::size_t count, const std::string& key,
                          const char* what) {
  require(size == 0 || size == count, key, "has {} entries, not {}; give one per {}", size, count,
          what);
}

constexpr const char* not_at_one_time =
    "can't be held at one time, since a control may jump; give `from` and `to`";

/// What a Constraint and a Norm have in common.
template <typename Row>
void validate_row(const Problem& problem, const Row& row, const std::string& key) {
  require(!row.at || (!row.from && !row.to), key + ".at",
          "is one time; give it or `from` and `to`, not both");
  for (const auto& [time, member] :
       {std::pair{row.from, ".from"}, {row.to, ".to"}, {row.at, ".at"}}) {
    const double t = time.value_or(problem.t0);
    require(t >= problem.t0 && t <= problem.tf, key + member, "is {}, outside the horizon [{}, {}]",
            t, problem.t0, problem.tf);
  }
  require(row.from.value_or(problem.t0) < row.to.value_or(problem.tf),
          key + (row.to ? ".to" : ".from"),
          "leaves no interval; give `from` before `to`, or one time as `at`");
  require(!row.integral || !row.at, key + ".integral",
          "needs an interval; give `from` and `to` in place of `at`");
  Extra{row.peak_price, key + ".peak_price", {}, Extra::Kind::weight}.check(row.peak_price,
                                                                            not_a_number);
}

void require_number_on_integral(bool integral, const Signal& value, const std::string& key) {
  require(!integral || value.is_constant(), key,
          "varies with time, but belongs to an integral, which is one number; give a number");
}

template <typename Row>
void validate_penalties(const Row& row, bool has_bound, const std::string& key) {
  for (const auto& [penalty, member] :
       {std::pair{&row.penalty, ".penalty"}, {&row.penalty_squared, ".penalty_squared"}}) {
    require(!*penalty || has_bound, key + member, "has no bound to make soft; give one");
    require_number_on_integral(row.integral, penalty->value_or(0), key + member);
  }
}

void validate_constraints(const Problem& problem) {
  const std::size_t n = problem.B.size(), m = problem.B[0].size();
  require(problem.constraints.size() <= limits::conditions, "constraint",
          "has {} entries; the limit is {}", problem.constraints.size(), limits::conditions);
  for (std::size_t j = 0; j < problem.constraints.size(); ++j) {
    const Constraint& row = problem.constraints[j];
    const std::string key = fmt::format("constraint[{}]", j + 1);
    require(!row.x.empty() || !row.u.empty(), key + ".x",
            "is missing; give the row's weights as x, u or both");
    require_none_or_each(row.x.size(), n, key + ".x", "state");
    require_none_or_each(row.u.size(), m, key + ".u", "control");
    validate_row(problem, row, key);
    require(!row.at || row.u.empty(), key + ".u", "{}", not_at_one_time);
    require_number_on_integral(row.integral, row.lower, key + ".lower");
    require_number_on_integral(row.integral, row.upper, key + ".upper");
    validate_penalties(row, is_bounded(row.lower, row.upper) || row.peak_price == 0, key);
  }
  require_one_or_each(problem.x_penalty.size(), n, "bounds.x_penalty", "state");
  require_one_or_each(problem.x_penalty_squared.size(), n, "bounds.x_penalty_squared", "state");
  require((problem.x_penalty.empty() && problem.x_penalty_squared.empty()) ||
              !problem.x_lower.empty() || !problem.x_upper.empty(),
          problem.x_penalty.empty() ? "bounds.x_penalty_squared" : "bounds.x_penalty",
          "has no bound to make soft; give bounds.x_lower, bounds.x_upper or both");
}

void validate_norm_entries(const Problem& problem, const Norm& norm, const std::string& key) {
  const std::size_t k = norm_size(norm);
  require(k > 0, key + ".of",
          "is missing; name the norm's entries, or give their weights as x, u or both");
  require(k <= limits::states, key, "has {} entries; the limit is {}", k, limits::states);
  require(norm.of.empty() || (norm.x.empty() && norm.u.empty()), key + ".of",
          "replaces x and u; give only one of them");
  require(norm.x.empty() || norm.u.empty() || norm.x.size() == norm.u.size(), key + ".u",
          "has {} rows, but x has {}; give both one row per entry of the norm", norm.u.size(),
          norm.x.size());
  require_columns(norm.x, problem.B.size(), key + ".x", "state");
  require_columns(norm.u, problem.B[0].size(), key + ".u", "control");
  require_one_or_each(norm.offset.size(), k, key + ".offset", "entry of the norm");
  const std::vector<std::string> states = state_names(problem), controls = control_names(problem);
  for (const std::string& name : norm.of) {
    if (std::ranges::count(states, name) > 0) continue;
    require(std::ranges::count(controls, name) > 0, key + ".of",
            "has \"{}\", which is no state or control; use names such as {} and {}", name,
            states[0], controls[0]);
    require(!norm.at, key + ".of", "has the control {}, which {}", name, not_at_one_time);
  }
}

void validate_norms(const Problem& problem) {
  require(problem.norms.size() <= limits::conditions, "norm", "has {} entries; the limit is {}",
          problem.norms.size(), limits::conditions);
  for (std::size_t j = 0; j < problem.norms.size(); ++j) {
    const Norm& norm = problem.norms[j];
    const std::string key = fmt::format("norm[{}]", j + 1);
    validate_norm_entries(problem, norm, key);
    require_none_or_each(norm.upper_x.size(), problem.B.size(), key + ".upper_x", "state");
    require_none_or_each(norm.upper_u.size(), problem.B[0].size(), key + ".upper_u", "control");
    validate_row(problem, norm, key);
    require(!norm.at || norm.u.empty(), key + ".u", "{}", not_at_one_time);
    require(!norm.at || norm.upper_u.empty(), key + ".upper_u", "{}", not_at_one_time);
    require_number_on_integral(norm.integral, norm.upper.value_or(0), key + ".upper");
    validate_penalties(norm, norm.upper || !norm.upper_x.empty() || !norm.upper_u.empty(), key);
  }
}

void validate_rates(const Problem& problem) {
  const std::size_t m = problem.B[0].size();
  require_one_or_each(problem.rate_lower.size(), m, "bounds.rate_lower", "control");
  require_one_or_each(problem.rate_upper.size(), m, "bounds.rate_upper", "control");
  require_one_or_each(problem.rate.size(), m, "cost.rate", "control");
  for (const auto& [end, key] :
       {std::pair{&problem.u0, "boundary.u0"}, {&problem.uf, "boundary.uf"}}) {
    require_none_or_each(end->size(), m, key, "control");
    for (std::size_t i = 0; i < end->size(); ++i) {
      require_finite({(*end)[i].value_or(0)}, key);
      require(!(*end)[i] || has_rate(problem, i), key,
              "fixes {}, which may jump; leave it \"free\", or give it bounds.rate_lower, "
              "bounds.rate_upper or cost.rate",
              control_names(problem)[i]);
    }
  }
}

/// Past the dense limits, a problem must suit one of the other schemes.
void validate_size(const Problem& problem) {
  if (obstacle_to(Scheme::whole, problem).empty()) return;
  const std::string obstacle = obstacle_to(Scheme::condensed, problem);
  if (obstacle.empty()) return;
  require(problem.B.size() <= limits::states, "dynamics.A",
          "has {} states, and the problem {}; with that, the limit is {} states", problem.B.size(),
          obstacle, limits::states);
  const std::string other = obstacle_to(Scheme::sections, problem);
  require(other.empty(), "boundary",
          "and the waypoints hold {} conditions; the limit is {} for a problem that {}",
          count_conditions(problem), limits::conditions, other);
}

std::vector<std::string> numbered(const char* stem, std::size_t count) {
  std::vector<std::string> names;
  for (std::size_t i = 1; i <= count; ++i) names.push_back(stem + std::to_string(i));
  return names;
}

bool positive(double value) { return value > 0 && std::isfinite(value); }

}  // namespace

void validate_horizon(const Problem& problem) {
  require_finite({problem.t0}, "horizon.t0");
  require_finite({problem.tf, problem.tf - problem.t0}, "horizon.tf");
  require(problem.tf > problem.t0, "horizon.tf", "is {}, but t0 is {}; give a tf after t0",
          problem.tf, problem.t0);
  const double resolution =
      std::numeric_limits<double>::epsilon() * std::max(std::abs(problem.t0), std::abs(problem.tf));
  require(problem.tf - problem.t0 > 1024 * resolution, "horizon.tf",
          "is too close to t0 = {} for a double to tell times apart; measure time from t0",
          problem.t0);
  require_finite(problem.breaks, "horizon.breaks");
  require(problem.breaks.size() < limits::segments, "horizon.breaks",
          "comes to {} times, with switches and table knots; the limit is {}, so thin them out",
          problem.breaks.size(), limits::segments);
}

void validate_dynamics(const Problem& problem) {
  const std::size_t n = validate_a(problem);
  require(problem.B.size() == n, "dynamics.B",
          "has {} rows, but A is {} × {}; give one row per state{}", problem.B.size(), n, n,
          !problem.B.empty() && problem.B[0].size() == n ? " (it looks transposed)" : "");
  const std::size_t m = problem.B[0].size();
  require(m > 0, "dynamics.B", "has no columns; give one per control");
  require(m <= limits::controls, "dynamics.B", "has {} columns; the limit is {} controls", m,
          limits::controls);
  require_columns(problem.B, m, "dynamics.B", "control");
  require_none_or_each(problem.c.size(), n, "dynamics.c", "state");
  require_none_or_each(problem.states.size(), n, "dynamics.states", "state");
  require_none_or_each(problem.controls.size(), m, "dynamics.controls", "control");
  require_one_or_each(problem.r.size(), m, "cost.r", "control");
  require_one_or_each(problem.lower.size(), m, "bounds.lower", "control");
  require_one_or_each(problem.upper.size(), m, "bounds.upper", "control");
}

void validate(const Problem& problem) {
  validate_horizon(problem);
  validate_dynamics(problem);
  validate_mass(problem);
  validate_conditions(problem);
  validate_cost(problem);
  validate_constraints(problem);
  validate_norms(problem);
  validate_rates(problem);
  validate_samples(problem);
  if (!is_sampled(problem)) validate_size(problem);
}

void validate(const Options& options) {
  require(options.grid >= 1 && options.grid <= limits::grid, "solver.grid",
          "is {}; give a number of intervals from 1 to {:g}", options.grid,
          static_cast<double>(limits::grid));
  require(options.gamma > 0 && options.gamma < 1, "solver.gamma",
          "is {}; give a step strictly between 0 and 1", options.gamma);
  require(positive(options.tolerance.value_or(1)), "solver.tolerance",
          "is {}; give a positive number", options.tolerance.value_or(1));
  require(options.max_iterations >= 0, "solver.max_iterations", "is {}; give 0 or more",
          options.max_iterations);
  require(options.time_limit.value_or(1) > 0, "solver.time_limit",
          "is {}; give a positive number of seconds", options.time_limit.value_or(1));
  require(options.deadline.value_or(1) > 0, "solver.deadline",
          "is {}; give a positive number of seconds", options.deadline.value_or(1));
  require(options.certificate_tolerance > 0 && options.certificate_tolerance < 1,
          "certificate.tolerance", "is {}; give a relative tolerance strictly between 0 and 1",
          options.certificate_tolerance);
  require(options.gap > 0 && options.gap < 1, "solver.gap",
          "is {}; give a relative gap strictly between 0 and 1", options.gap);
  require(options.samples >= 2, "output.samples", "is {}; give 2 or more, or \"all\"",
          options.samples);
}

std::size_t norm_size(const Norm& norm) {
  return std::max({norm.of.size(), norm.x.size(), norm.u.size()});
}

bool has_rate(const Problem& problem, std::size_t control) {
  return is_bounded(entry_of(problem.rate_lower, control, -infinity),
                    entry_of(problem.rate_upper, control, infinity)) ||
         !is_always(entry_of(problem.rate, control, 0), 0);
}

bool has_rates(const Problem& problem) {
  for (std::size_t i = 0; i < problem.B[0].size(); ++i) {
    if (has_rate(problem, i)) return true;
  }
  return false;
}

std::vector<std::string> state_names(const Problem& problem) {
  return problem.states.empty() ? numbered("x", problem.B.size()) : problem.states;
}

std::vector<std::string> control_names(const Problem& problem) {
  return problem.controls.empty() ? numbered("u", problem.B.at(0).size()) : problem.controls;
}

std::vector<std::string> condition_names(const Problem& problem) {
  std::vector<std::string> names, entries = state_names(problem);
  const auto add = [&](const PartialState& state, const std::string& where) {
    for (std::size_t i = 0; i < state.size(); ++i) {
      if (state[i]) names.push_back(where + ": " + entries[i]);
    }
  };
  add(problem.x0, "x0");
  add(problem.xf, "xf");
  for (const std::string& row : numbered("e: row ", problem.e.size())) names.push_back(row);
  for (std::size_t j = 0; j < problem.waypoints.size(); ++j) {
    add(problem.waypoints[j].x, fmt::format("waypoint {}", j + 1));
  }
  entries = control_names(problem);
  add(problem.u0, "u0");
  add(problem.uf, "uf");
  return names;
}

}  // namespace rachford
