#include "input/problem_file/identity.hpp"

#include "input/expression/digest.hpp"
#include "model/rows.hpp"
#include "model/sampled/sample_times.hpp"
#include "model/validate.hpp"
#include "runtime/numbers.hpp"

namespace rachford::input {
namespace {

/// The bits of a NaN, which no value has. It stands for a free or a time-varying entry.
constexpr std::uint64_t no_value = ~std::uint64_t{0};

class ProblemDigest : public Digest {
 public:
  explicit ProblemDigest(const std::vector<VaryingEntry>& varying) {
    for (const VaryingEntry& entry : varying)
      fingerprints_[entry.field.key()].push_back(entry.fingerprint);
  }

  /// One signal stands for `count` equal ones, and none for `fallback`.
  void add_signals(const std::string& key, const std::vector<Signal>& signals, std::size_t count,
                   double fallback = 0) {
    const bool shared = signals.size() < count;
    const std::vector<std::uint64_t>& fingerprints = fingerprints_[key];
    std::size_t& used = used_[key];
    for (std::size_t i = 0; i < count; ++i) {
      if (signals.empty()) {
        add(fallback);
      } else if (const Signal& signal = signals[shared ? 0 : i]; signal.is_constant()) {
        add(signal(0));
      } else {
        add_word(no_value);
        add_word(fingerprints[shared ? 0 : used++]);
      }
    }
  }

  void add_state(const PartialState& state, std::size_t n) {
    for (std::size_t i = 0; i < n; ++i) {
      const std::optional<double> entry = state.empty() ? std::nullopt : state[i];
      entry ? add(*entry) : add_word(no_value);
    }
  }

  void add_list(const std::vector<double>& values) {
    add_word(values.size());
    for (const double value : values) add(value);
  }

 private:
  std::map<std::string, std::vector<std::uint64_t>> fingerprints_;
  std::map<std::string, std::size_t> used_;
};

/// Each key that is given, with its shape. A problem that has none keeps its identity.
void add_general_keys(const Problem& problem, ProblemDigest& digest) {
  std::uint64_t place = 0;
  const auto add = [&](const std::string& key, const auto& entries) {
    ++place;
    if (entries.empty()) return;
    digest.add_word(place);
    digest.add_word(entries.size());
    digest.add_signals(key, {entries.begin(), entries.end()}, entries.size());
  };
  const auto add_rows = [&](const std::string& key, const auto& rows) {
    ++place;
    for (const auto& row : rows) add(key, row);
  };
  add_rows("cost.Q", problem.Q);
  add_rows("cost.R", problem.R);
  add_rows("cost.N", problem.N);
  add_rows("cost.Qf", problem.Qf);
  add("cost.x_ref", problem.x_ref);
  add("cost.u_ref", problem.u_ref);
  add("cost.x_price", problem.x_price);
  add("cost.u_price", problem.u_price);
  add("bounds.x_lower", problem.x_lower);
  add("bounds.x_upper", problem.x_upper);
  for (const auto* numbers : {&problem.xf_ref, &problem.xf_price, &problem.x0_lower,
                              &problem.x0_upper, &problem.xf_lower, &problem.xf_upper}) {
    add("", *numbers);
  }
  for (const Waypoint& waypoint : problem.waypoints) {
    add("", waypoint.lower);
    add("", waypoint.upper);
  }
  for (std::size_t j = 0; j < problem.constraints.size(); ++j) {
    const Constraint& row = problem.constraints[j];
    const std::string key = fmt::format("constraint[{}]", j + 1);
    add(key + ".x", row.x);
    add(key + ".u", row.u);
    add(key + ".lower", std::vector{row.lower});
    add(key + ".upper", std::vector{row.upper});
    digest.add_state({row.from, row.to, row.at}, 3);
  }
  add("cost.fuel", problem.fuel);
  add_rows("", problem.mass);
  for (const auto& [row, column, value] : problem.mass_sparse)
    add("", std::vector{static_cast<double>(row), static_cast<double>(column), value});

  const auto unless_zero = [](const Signal& value) {
    return std::vector<Signal>(is_always(value, 0) ? 0 : 1, value);
  };
  const auto if_given = [](const std::optional<Signal>& value) {
    return std::vector<Signal>(value ? 1 : 0, value.value_or(0));
  };
  const auto add_costs = [&](const std::string& key, const auto& row) {
    add(key + ".penalty", if_given(row.penalty));
    add(key + ".penalty_squared", if_given(row.penalty_squared));
    add("", unless_zero(row.integral ? 1 : 0));
    add("", unless_zero(row.peak_price));
  };
  for (std::size_t j = 0; j < problem.constraints.size(); ++j) {
    const std::string key = fmt::format("constraint[{}]", j + 1);
    add(key + ".offset", unless_zero(problem.constraints[j].offset));
    add_costs(key, problem.constraints[j]);
  }
  std::vector<std::string> names =
      problem.norms.empty() ? std::vector<std::string>() : state_names(problem);
  for (const std::string& name : control_names(problem)) names.push_back(name);
  for (std::size_t j = 0; j < problem.norms.size(); ++j) {
    const Norm& norm = problem.norms[j];
    const std::string key = fmt::format("norm[{}]", j + 1);
    for (const std::string& name : norm.of)
      digest.add_word(std::ranges::find(names, name) - names.begin());
    add_rows(key + ".x", norm.x);
    add_rows(key + ".u", norm.u);
    add(key + ".offset", norm.offset);
    add(key + ".upper", if_given(norm.upper));
    add(key + ".upper_x", norm.upper_x);
    add(key + ".upper_u", norm.upper_u);
    add(key + ".price", unless_zero(norm.price));
    digest.add_state({norm.from, norm.to, norm.at}, 3);
    add_costs(key, norm);
  }
  add("bounds.x_penalty", problem.x_penalty);
  add("bounds.x_penalty_squared", problem.x_penalty_squared);
  add("bounds.rate_lower", problem.rate_lower);
  add("bounds.rate_upper", problem.rate_upper);
  add("cost.rate", problem.rate);
  if (problem.u0.empty() && problem.uf.empty()) return;
  for (const PartialState* end : {&problem.u0, &problem.uf})
    digest.add_state(*end, problem.B[0].size());
}

}  // namespace

std::string identity_of(const Problem& problem, const std::vector<VaryingEntry>& varying,
                        const Options& options) {
  const std::size_t n = problem.B.size();
  const std::size_t m = problem.B[0].size();
  ProblemDigest digest(varying);
  digest.add_word(n);
  digest.add_word(m);
  digest.add_list({problem.t0, problem.tf});
  digest.add_list(problem.breaks);
  for (const auto& row : problem.A) digest.add_signals("dynamics.A", row, n);
  for (const auto& [row, column, value] : problem.A_sparse) {
    digest.add_word(row * n + column);
    digest.add(value);
  }
  for (const auto& row : problem.B) digest.add_signals("dynamics.B", row, m);
  digest.add_signals("dynamics.c", problem.c, n);
  digest.add_signals("cost.r", problem.r, m, 1);
  digest.add_signals("bounds.lower", problem.lower, m, -infinity);
  digest.add_signals("bounds.upper", problem.upper, m, infinity);
  digest.add_state(problem.x0, n);
  digest.add_state(problem.xf, n);
  digest.add_list(problem.e);
  const std::vector<double> zeros(n);
  for (std::size_t i = 0; i < problem.e.size(); ++i) {
    digest.add_list(problem.E0.empty() ? zeros : problem.E0[i]);
    digest.add_list(problem.Ef.empty() ? zeros : problem.Ef[i]);
  }
  for (const Waypoint& waypoint : problem.waypoints) {
    digest.add(waypoint.t);
    digest.add_state(waypoint.x, n);
  }
  add_general_keys(problem, digest);
  if (is_sampled(problem)) {
    digest.add_state({problem.sample_time, problem.discrete ? 1 : 0}, 2);
    digest.add_list(problem.sample_times);
  }
  digest.add_word(static_cast<std::uint64_t>(options.method));
  digest.add_word(static_cast<std::uint64_t>(options.projector));
  digest.add_word(options.grid);
  digest.add(options.gamma);
  digest.add_word(options.seed ? *options.seed : no_value);
  return fmt::format("{:016x}", digest.value());
}

}  // namespace rachford::input
