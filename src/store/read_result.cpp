#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "solver/result_fields.hpp"
#include "store/stored_result.hpp"

namespace rachford {
namespace {

using hdf5::Error;
using hdf5::Group;

Status read_status(const Group& group) {
  const std::string name = group.text("status");
  for (const Status status : {Status::optimal, Status::infeasible, Status::inaccurate,
                              Status::iteration_limit, Status::interrupted}) {
    if (name == to_string(status)) return status;
  }
  throw Error(fmt::format("\"{}\" is not a status", name));
}

Claim read_claim(const Group& group, const std::string& attribute) {
  const std::string name = group.text(attribute);
  for (const Claim claim : {Claim::optimal, Claim::bounds, Claim::unreachable}) {
    if (name == claim_name(claim)) return claim;
  }
  throw Error(fmt::format("{} is \"{}\", which is not a claim", group.path_of(attribute), name));
}

// What doesn't apply to a result is stored empty, so these two also accept that.

Series read_series(const Group& group, const std::string& name, std::size_t rows,
                   std::size_t columns) {
  Series series;
  group.read(name, series);
  if (!series.values.empty() && (series.rows() != rows || series.columns != columns)) {
    throw Error(fmt::format("{} is {} × {} instead of {} × {}", group.path_of(name), series.rows(),
                            series.columns, rows, columns));
  }
  return series;
}

template <typename Number = double>
std::vector<Number> read_vector(const Group& group, const std::string& name, std::size_t size) {
  std::vector<Number> values;
  group.read(name, values);
  if (!values.empty() && values.size() != size) {
    throw Error(
        fmt::format("{} has {} entries instead of {}", group.path_of(name), values.size(), size));
  }
  return values;
}

std::vector<double> read_times(const Group& group, const std::string& name) {
  std::vector<double> times;
  group.read(name, times);
  const auto finite = [](double time) { return std::isfinite(time); };
  if (!std::ranges::all_of(times, finite) || !std::ranges::is_sorted(times)) {
    throw Error(group.path_of(name) + " does not hold ascending times");
  }
  return times;
}

std::vector<std::vector<double>> read_switching_times(const Group& group, std::size_t controls) {
  std::vector<double> times;
  group.read("switching_times", times);
  std::vector<std::vector<double>> per_control;
  auto next = times.begin();
  for (const auto count : read_vector<std::int64_t>(group, "switching_counts", controls)) {
    if (count < 0 || count > times.end() - next) {
      throw Error(group.path_of("switching_counts") + " does not fit switching_times");
    }
    per_control.emplace_back(next, next + count);
    next += count;
  }
  return per_control;
}

void read_solution(const Group& group, std::size_t states, std::size_t controls, Result& result) {
  Solution& solution = result.solution;
  solution.t = read_times(group, "t");
  for (const auto& [name, member, per_state] : solution_series) {
    solution.*member = read_series(group, name, solution.t.size(), per_state ? states : controls);
  }
  result.energy_per_control = read_vector(group, "energy_per_control", controls);
  group.read("sensitivities", result.sensitivities);
  if (group.has("sensitivity_errors")) group.read("sensitivity_errors", result.sensitivity_errors);
  result.switching_times = read_switching_times(group, controls);
}

Certificate read_certificate(const Group& group) {
  Certificate certificate;
  certificate.passed = group.integer("passed") != 0;
  certificate.reason = group.text("reason");
  certificate.tolerance = group.number("tolerance");
  for (const auto& [name, member] : certificate_figures) {
    const bool lacking = member == &Certificate::state_error && !group.has_attribute(name);
    certificate.*member = lacking ? std::nan("") : group.number(name);
  }
  group.read("condition_misses", certificate.condition_misses);
  return certificate;
}

Witness read_witness(const Group& group, std::size_t states) {
  Witness witness;
  witness.claim = read_claim(group, "claim");
  witness.elapsed = read_times(group, "elapsed");
  const std::size_t ends = witness.elapsed.size();
  witness.x = read_series(group, "x", ends, states);
  witness.p = read_series(group, "p", std::max<std::size_t>(ends, 1) - 1, states);
  group.read("multipliers", witness.multipliers);
  return witness;
}

Infeasibility read_infeasibility(const Group& group, std::size_t states) {
  Infeasibility infeasibility;
  infeasibility.kind = read_claim(group, "kind");
  infeasibility.distance = group.number("distance");
  infeasibility.least_distance = group.number("least_distance");
  infeasibility.miss = group.number("miss");
  infeasibility.end_state = read_vector(group, "end_state", states);
  infeasibility.direction = read_vector(group, "direction", states);
  return infeasibility;
}

History read_history(const Group& group, std::int64_t iterations) {
  History history;
  history.step_norm = read_vector(group, "step_norm", iterations);
  history.relative_step = read_vector(group, "relative_step", iterations);
  if (history.step_norm.size() != history.relative_step.size()) {
    throw Error(group.path_of("step_norm") + " and relative_step differ in length");
  }
  return history;
}

}  // namespace

Result read_result(const Group& group, std::size_t states, std::size_t controls) {
  Result result;
  result.status = read_status(group);
  result.message = group.text("message");
  for (const auto& [name, member] : result_figures) result.*member = group.number(name);
  result.iterations = group.integer("iterations");
  result.newton_iterations = group.integer("newton_iterations");
  result.undetermined_states = static_cast<int>(group.integer("undetermined_states"));
  result.grid = group.integer("grid");
  result.ranks = static_cast<int>(group.integer("ranks"));
  read_solution(group.open("solution"), states, controls, result);
  const Group certificate = group.open("certificate");
  result.certificate = read_certificate(certificate);
  result.witness = read_witness(certificate, states);
  if (group.has("infeasibility")) {
    result.infeasibility = read_infeasibility(group.open("infeasibility"), states);
  }
  result.history = read_history(group.open("history"), result.iterations);
  const Group seconds = group.open("seconds");
  for (const auto& [name, member] : seconds_figures) result.seconds.*member = seconds.number(name);
  return result;
}

}  // namespace rachford
