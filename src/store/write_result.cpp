#include "solver/result_fields.hpp"
#include "store/stored_result.hpp"

namespace rachford {
namespace {

using hdf5::Group;

void write_solution(const Group& group, const Result& result) {
  group.write("t", result.solution.t);
  for (const auto& series : solution_series) {
    group.write(series.name, result.solution.*series.member);
  }
  group.write("energy_per_control", result.energy_per_control);
  group.write("sensitivities", result.sensitivities);
  group.write("sensitivity_errors", result.sensitivity_errors);
  std::vector<double> times;
  std::vector<std::int64_t> counts;
  for (const std::vector<double>& of_control : result.switching_times) {
    times.insert(times.end(), of_control.begin(), of_control.end());
    counts.push_back(std::ssize(of_control));
  }
  group.write("switching_times", times);
  group.write("switching_counts", counts);
}

void write_certificate(const Group& group, const Certificate& certificate, const Witness& witness) {
  group.set("passed", std::int64_t{certificate.passed});
  group.set("reason", certificate.reason);
  group.set("tolerance", certificate.tolerance);
  for (const auto& [name, member] : certificate_figures) group.set(name, certificate.*member);
  group.write("condition_misses", certificate.condition_misses);
  group.set("claim", claim_name(witness.claim));
  group.write("elapsed", witness.elapsed);
  group.write("x", witness.x);
  group.write("p", witness.p);
  group.write("multipliers", witness.multipliers);
}

void write_infeasibility(const Group& group, const Infeasibility& infeasibility) {
  group.set("kind", claim_name(infeasibility.kind));
  group.set("distance", infeasibility.distance);
  group.set("least_distance", infeasibility.least_distance);
  group.set("miss", infeasibility.miss);
  group.write("end_state", infeasibility.end_state);
  group.write("direction", infeasibility.direction);
}

}  // namespace

void write_result(const Group& group, const Result& result) {
  group.set("status", to_string(result.status));
  group.set("message", result.message);
  for (const auto& [name, member] : result_figures) group.set(name, result.*member);
  group.set("iterations", result.iterations);
  group.set("newton_iterations", result.newton_iterations);
  group.set("undetermined_states", std::int64_t{result.undetermined_states});
  group.set("grid", result.grid);
  group.set("ranks", std::int64_t{result.ranks});
  write_solution(group.create("solution"), result);
  write_certificate(group.create("certificate"), result.certificate, result.witness);
  if (result.infeasibility) {
    write_infeasibility(group.create("infeasibility"), *result.infeasibility);
  }
  const Group history = group.create("history");
  history.write("step_norm", result.history.step_norm);
  history.write("relative_step", result.history.relative_step);
  const Group seconds = group.create("seconds");
  for (const auto& [name, member] : seconds_figures) seconds.set(name, result.seconds.*member);
}

}  // namespace rachford
