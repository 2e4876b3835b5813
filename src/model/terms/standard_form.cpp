#include "model/terms/standard_form.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "model/general.hpp"
#include "model/limits.hpp"
#include "model/scaling/metric.hpp"
#include "model/scheme.hpp"
#include "model/signals.hpp"
#include "model/validate.hpp"
#include "rachford/error.hpp"

namespace rachford {
namespace {

/// A list that is empty stays so.
template <typename Entry>
void lengthen(std::vector<Entry>& list, Index count, const std::type_identity_t<Entry>& value) {
  if (list.empty()) return;
  StandardForm::spelt_out(list, count, 0, value);
  list.push_back(value);
}

/// From any of the three forms of a weight, with zeros up to `size`.
template <typename Entry>
void make_square(std::vector<std::vector<Entry>>& matrix, Index count, Index size) {
  if (std::ssize(matrix) != count || std::ssize(matrix[0]) != count) {
    std::vector<std::vector<Entry>> square(count, std::vector<Entry>(count));
    for (Index i = 0; i < count; ++i) square[i][i] = weight_of(matrix, i, i);
    matrix = std::move(square);
  }
  matrix.resize(size);
  for (std::vector<Entry>& row : matrix) row.resize(size);
}

void insert_weight(Inequality& row, Index place) {
  row.weights.insert(row.weights.begin() + place, 0);
  for (Inequality& entry : row.norm) insert_weight(entry, place);
}

void take_offset_off_bounds(Inequality& row) {
  row.lower = less_offset(row.lower, row.offset);
  row.upper = less_offset(row.upper, row.offset);
  for (Inequality& entry : row.norm) take_offset_off_bounds(entry);
}

void require_room_for(const std::string& name, Index count, Index most, const char* what) {
  if (count < most) return;
  throw InputError(
      fmt::format("dynamics.B leaves no room for {}; the limit is {} {}, with those that "
                  "soft bounds, prices, integrals, peaks and rates add",
                  name, most, what),
      "dynamics.B");
}

}  // namespace

StandardForm::StandardForm(const Problem& given) : problem(given), rows(inequalities(given)) {
  problem.states = state_names(given);
  problem.controls = control_names(given);
  layout.states = states();
  layout.roles.assign(states(), Role::state);
  layout.roles.resize(states() + controls(), Role::control);
  for (Index i = 0; i < controls(); ++i) layout.controls.push_back(states() + i);

  rewrite_norm_prices(*this);
  rewrite_peaks(*this);
  rewrite_integrals(*this);
  rewrite_soft_bounds(*this);
  rewrite_rates(*this, given);

  for (Inequality& row : rows) take_offset_off_bounds(row);
  place_conditions(given);
}

Index StandardForm::add_state(const std::string& name, Role role) {
  const Index n = states();
  require_room_for(name, n, limits::states, "states");
  Problem& p = problem;
  make_square(p.A, n, n + 1);
  p.B.emplace_back(controls());
  if (!p.N.empty()) p.N.emplace_back(controls());
  if (!p.Q.empty()) make_square(p.Q, n, n + 1);
  if (!p.Qf.empty()) make_square(p.Qf, n, n + 1);
  for (auto* list : {&p.c, &p.x_ref, &p.x_price}) lengthen(*list, n, 0);
  for (auto* list : {&p.xf_ref, &p.xf_price}) lengthen(*list, n, 0);
  for (auto* end : {&p.x0, &p.xf}) lengthen(*end, n, std::nullopt);
  for (Waypoint& waypoint : p.waypoints) lengthen(waypoint.x, n, std::nullopt);
  for (auto* matrix : {&p.E0, &p.Ef}) {
    for (std::vector<double>& row : *matrix) row.push_back(0);
  }
  p.states.push_back(name);
  for (Inequality& row : rows) insert_weight(row, n);
  for (Index& place : layout.controls) place += place >= n ? 1 : 0;
  layout.roles.insert(layout.roles.begin() + n, role);
  return n;
}

Index StandardForm::add_control(const std::string& name, Role role) {
  const Index m = controls();
  require_room_for(name, m, limits::controls, "controls");
  Problem& p = problem;
  for (auto* matrix : {&p.B, &p.N}) {
    for (std::vector<Signal>& row : *matrix) row.emplace_back();
  }
  if (p.R.empty()) {
    spelt_out(p.r, m, 0, 1);
    p.r.emplace_back();
  } else {
    make_square(p.R, m, m + 1);
  }
  for (auto* list : {&p.u_ref, &p.u_price, &p.fuel}) lengthen(*list, m, 0);
  lengthen(p.lower, m, -infinity);
  lengthen(p.upper, m, infinity);
  p.controls.push_back(name);
  for (Inequality& row : rows) insert_weight(row, states() + m);
  layout.roles.push_back(role);
  return states() + m;
}

Index StandardForm::add_slack(std::size_t row, const Slack& slack) {
  const double from = rows[row].from, to = rows[row].to;
  if (rows[row].is_point()) {
    const Index s = add_state(slack.name, slack.role);
    spelt_out(problem.xf_price, states(), s, 0) = slack.price(from);
    if (const double weight = slack.weight(from); weight != 0) {
      make_square(problem.Qf, states(), states());
      problem.Qf[s][s] = weight;
    }
    Inequality& sign = add_row_after(row, Report::nothing);
    sign.weights.assign(sign.weights.size(), 0);
    sign.weights[s] = 1;
    sign.norm.clear();
    sign.offset = sign.lower = 0;
    sign.upper = infinity;
    return s;
  }
  // Outside the span any cost keeps it at 0.
  const auto continued = [&](const Signal& cost) {
    if (cost.is_constant() || (from == problem.t0 && to == problem.tf)) return cost;
    constexpr double unround = 0.2871;
    return within(cost, from, to, cost(from + unround * (to - from)));
  };
  const Index entry = add_control(slack.name, slack.role), i = entry - states();
  set_weight(entry, entry, continued(slack.weight));
  if (is_always(slack.price, 0) && !is_always(slack.weight, 0)) return entry;  // Its sign is free.
  spelt_out(slack.is_signed ? problem.fuel : problem.u_price, controls(), i, 0) =
      continued(slack.price);
  if (!slack.is_signed) spelt_out(problem.lower, controls(), i, -infinity) = 0;
  return entry;
}

void StandardForm::replace_norm(std::size_t row, Index entry) {
  Inequality& cone = add_row_after(row, Report::nothing);
  cone.weights.assign(cone.weights.size(), 0);
  cone.weights[entry] = -1;
  cone.upper = 0;
  rows[row].weights[entry] = 1;
  rows[row].norm.clear();
  rows[row].had_norm = true;
}

Inequality& StandardForm::add_row_after(std::size_t row, Report report) {
  Inequality copy = rows[row];
  copy.price = copy.peak_price = 0;
  copy.is_soft = copy.is_integral = copy.is_sampled = false;
  copy.report = report;
  return *rows.insert(rows.begin() + static_cast<Index>(row) + 1, std::move(copy));
}

Signal StandardForm::weight(Index i, Index j) const {
  const Index n = states();
  if (i < n && j < n) return weight_of(problem.Q, i, j);
  if (i == j) return own_weight(problem, i - n);
  if (i >= n && j >= n) return weight_of(problem.R, i - n, j - n);
  return problem.N.empty() ? 0 : problem.N[std::min(i, j)][std::max(i, j) - n];
}

void StandardForm::set_weight(Index i, Index j, const Signal& value) {
  if (is_always(value, 0) && is_always(weight(i, j), 0)) return;
  const Index n = states(), m = controls();
  if (i < n && j < n) {
    make_square(problem.Q, n, n);
    problem.Q[i][j] = problem.Q[j][i] = value;
  } else if (i < n || j < n) {
    problem.N.resize(n, std::vector<Signal>(m));
    problem.N[std::min(i, j)][std::max(i, j) - n] = value;
  } else if (problem.R.empty()) {
    spelt_out(problem.r, m, i - n, 1) = value;
  } else {
    make_square(problem.R, m, m);
    problem.R[i - n][j - n] = problem.R[j - n][i - n] = value;
  }
}

/// Those on the further states follow the user's own at each end.
void StandardForm::place_conditions(const Problem& given) {
  const auto add = [&](std::size_t first, std::size_t count) {
    for (std::size_t k = 0; k < count; ++k) layout.conditions.push_back(first + k);
  };
  const std::size_t at_start = count_fixed(problem.x0),
                    at_ends = at_start + count_fixed(problem.xf);
  add(0, count_fixed(given.x0));
  add(at_start, count_fixed(given.xf));
  add(at_ends, count_conditions(problem) - at_ends);
  // The controls are the last of the states.
  add(at_start - count_fixed(given.u0), count_fixed(given.u0));
  add(at_ends - count_fixed(given.uf), count_fixed(given.uf));
}

}  // namespace rachford
