// A control with a rate becomes a state, and du/dt takes its place among the controls.
#include <fmt/format.h>

#include <utility>

#include "model/signals.hpp"
#include "model/terms/standard_form.hpp"
#include "model/validate.hpp"
#include "rachford/error.hpp"

namespace rachford {
namespace {

void move_weight(Inequality& row, Index from, Index to) {
  std::swap(row.weights[from], row.weights[to]);
  for (Inequality& entry : row.norm) move_weight(entry, from, to);
}

/// The plant, the cost and the rows see the state s in place of the control i.
void move_to_state(StandardForm& form, Index i, Index s) {
  Problem& p = form.problem;
  const Index n = form.states(), m = form.controls();
  for (Index l = 0; l < n; ++l) std::swap(p.A[l][s], p.B[l][i]);
  p.B[s][i] = 1;
  for (Index j = 0; j < n + m; ++j) {
    if (j == s) continue;
    form.set_weight(s, j == n + i ? s : j, form.weight(n + i, j));
    form.set_weight(n + i, j, 0);
  }
  for (const auto& [of_controls, of_states] :
       {std::pair{&p.u_ref, &p.x_ref}, {&p.u_price, &p.x_price}}) {
    if (of_controls->empty()) continue;
    std::swap(StandardForm::spelt_out(*of_controls, m, i, 0),
              StandardForm::spelt_out(*of_states, n, s, 0));
  }
  for (Inequality& row : form.rows) move_weight(row, n + i, s);
  form.layout.controls[i] = s;
  form.layout.roles[n + i] = Role::rate;
}

/// lower ≤ the state s ≤ upper, throughout.
Inequality& add_box(StandardForm& form, Index s, const Signal& lower, const Signal& upper) {
  const Problem& p = form.problem;
  Inequality& row = form.rows.emplace_back(
      Inequality{p.states[s], "bounds.lower", "bounds.lower", "bounds.upper",
                 std::vector<Signal>(form.states() + form.controls()), lower, upper, p.t0, p.tf});
  row.weights[s] = 1;
  row.is_sampled = false;
  return row;
}

/// The lower bound on a rate, which refuses to cross the upper one.
Signal below(const Signal& lower, const Signal& upper, const std::string& which) {
  const auto value_at = [=](double t, bool varies) {
    const double value = lower(t);
    if (value <= upper(t)) return value;
    throw InputError(
        fmt::format("bounds.rate_lower{} is {:.10g}{}, above bounds.rate_upper = {:.10g}; give "
                    "lower ≤ upper",
                    which, value, varies ? fmt::format(" at t = {:.10g}", t) : "", upper(t)),
        "bounds.rate_lower");
  };
  if (is_always(lower, -infinity)) return lower;
  if (lower.is_constant() && upper.is_constant()) return value_at(0, false);
  return [=](double t) { return value_at(t, true); };
}

}  // namespace

void rewrite_rates(StandardForm& form, const Problem& given) {
  using Kind = Extra::Kind;
  Problem& p = form.problem;
  p.u0 = p.uf = {};
  for (Index i = 0; i < std::ssize(given.B[0]); ++i) {
    if (!has_rate(given, i)) continue;
    const std::string name = p.controls[i], which = " (" + name + ")";
    const Index s = form.add_state(name, Role::control), n = form.states(), m = form.controls();
    p.controls[i] = "the rate of " + name;
    move_to_state(form, i, s);
    if (!given.u0.empty()) StandardForm::spelt_out(p.x0, n, s, std::nullopt) = given.u0[i];
    if (!given.uf.empty()) StandardForm::spelt_out(p.xf, n, s, std::nullopt) = given.uf[i];

    form.set_weight(n + i, n + i,
                    checked({entry_of(given.rate, i, 0), "cost.rate", which, Kind::weight}));
    const Signal most =
        checked({entry_of(given.rate_upper, i, infinity), "bounds.rate_upper", which, Kind::upper});
    const Signal least = below(checked({entry_of(given.rate_lower, i, -infinity),
                                        "bounds.rate_lower", which, Kind::lower}),
                               most, which);
    const Signal lower = std::exchange(StandardForm::spelt_out(p.lower, m, i, -infinity), least),
                 upper = std::exchange(StandardForm::spelt_out(p.upper, m, i, infinity), most);
    if (is_bounded(lower, upper)) add_box(form, s, lower, upper);

    // Fuel is charged on a control that equals the state.
    const Signal fuel = entry_of(p.fuel, i, 0);
    if (is_always(fuel, 0)) continue;
    StandardForm::spelt_out(p.fuel, m, i, 0) = 0;
    add_box(form, s, 0, 0).report = Report::nothing;
    const Index copy = form.add_slack(form.rows.size() - 1, {name, Role::size, fuel, 0, true});
    form.rows.back().weights[copy] = -1;
  }
}

}  // namespace rachford
