#include "report/summary.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "model/result_fields.hpp"
#include "model/validate.hpp"

namespace rachford {
namespace {

/// Longer lists are cut; the JSON and the run file have them whole.
constexpr std::size_t longest_list = 8;

std::string listed(const std::vector<std::string>& items, const std::string& separator = ", ") {
  std::string text;
  for (std::size_t i = 0; i < std::min(items.size(), longest_list); ++i) {
    text += (i == 0 ? "" : separator) + items[i];
  }
  if (items.size() > longest_list) text += fmt::format(" and {} more", items.size() - longest_list);
  return text;
}

void log_entry(const Log& log, const std::string& label, const std::string& text) {
  log.line("  {:<22}{}", label, text);
}

void log_number(const Log& log, const std::string& label, double value) {
  if (!std::isnan(value)) log_entry(log, label, fmt::format("{:.12g}", value));
}

void log_switching_times(const Log& log, const Problem& problem, const Result& result) {
  const std::vector<std::string> controls = control_names(problem);
  std::vector<std::string> lines;
  for (std::size_t i = 0; i < result.switching_times.size(); ++i) {
    std::vector<std::string> times;
    for (const double t : result.switching_times[i]) times.push_back(fmt::format("{:.8g}", t));
    if (!times.empty()) lines.push_back(controls.at(i) + ": " + listed(times));
  }
  if (!lines.empty()) log_entry(log, "switching times", listed(lines, fmt::format("\n{:24}", "")));
}

/// Such as "0.894427 position - 0.447214 velocity", with the largest terms first.
std::string combination(const std::vector<double>& weights, const std::vector<std::string>& names) {
  constexpr double negligible = 1e-9;  // The weights have unit length.
  std::vector<std::size_t> order;
  for (std::size_t i = 0; i < weights.size(); ++i) {
    if (std::abs(weights[i]) > negligible) order.push_back(i);
  }
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return -std::abs(weights[i]); });
  std::vector<std::string> terms;
  for (const std::size_t i : order) {
    const char* plus = terms.empty() ? "" : "+ ";
    const char* minus = terms.empty() ? "-" : "- ";
    terms.push_back(fmt::format("{}{:.6g} {}", weights[i] < 0 ? minus : plus, std::abs(weights[i]),
                                names.at(i)));
  }
  return listed(terms, " ");
}

std::string interval_text(double from, double to) {
  const auto text = [](double t) {
    return std::isnan(t) ? "a time not known" : fmt::format("{:.5g}", t);
  };
  return from == to ? text(from) : text(from) + " to " + text(to);
}

/// With its error, if that shows in the digits.
std::string shadow_price_text(const ConstraintReport& report) {
  if (std::isnan(report.sensitivity)) return "";
  const double error = report.sensitivity_error;
  const bool shows = error > 1e-3 * std::abs(report.sensitivity);
  return fmt::format(", shadow price {:.5g}{},", report.sensitivity,
                     shows ? fmt::format(" ± {:.2g}", error) : "");
}

/// The sides that are active somewhere.
void log_sides(const Log& log, const std::string& label,
               const std::vector<ConstraintReport>& sides) {
  std::vector<std::string> lines;
  for (const ConstraintReport& report : sides) {
    std::vector<std::string> times;
    times.reserve(report.active.size());
    for (const auto& [from, to] : report.active) {
      if (!std::isnan(from) || !std::isnan(to)) times.push_back(interval_text(from, to));
    }
    if (report.active.empty()) continue;
    const std::string extreme = !std::isnan(report.peak) ? fmt::format(" of {:.8g}", report.peak)
                                : report.excess > 0
                                    ? fmt::format(", exceeded by {:.5g}", report.excess)
                                    : "";
    const std::string known =
        times.empty() ? "" : shadow_price_text(report) + " at t = " + listed(times);
    lines.push_back(fmt::format(
        "{} ({}){}{}{}", report.name, report.side, extreme, known,
        times.size() < report.active.size() ? ", perhaps at times that the gap leaves open" : ""));
  }
  if (!lines.empty()) log_entry(log, label, listed(lines, fmt::format("\n{:24}", "")));
}

void log_infeasibility(const Log& log, const Problem& problem, const Infeasibility& infeasibility) {
  const std::vector<std::string> states = state_names(problem);
  if (infeasibility.kind == Claim::constraints)
    return log_sides(log, "in conflict", infeasibility.conflict);
  if (infeasibility.kind == Claim::unreachable) {
    log_entry(log, "no control moves", combination(infeasibility.direction, states));
    log_number(log, "target missed by", infeasibility.miss);
    return;
  }
  log_number(log, "distance", infeasibility.distance);
  log_number(log, "proved at least", infeasibility.least_distance);
  std::vector<std::string> ends;
  for (std::size_t i = 0; i < infeasibility.end_state.size(); ++i) {
    ends.push_back(fmt::format("{} = {:.6g}", states.at(i), infeasibility.end_state[i]));
  }
  log_entry(log, "nearest control ends", listed(ends));
}

/// The conditions that the nearest control misses by more than rounding, worst first.
void log_misses(const Log& log, const Problem& problem, const std::vector<double>& misses) {
  const std::vector<std::string> names = condition_names(problem);
  std::vector<std::size_t> order;
  for (std::size_t i = 0; i < misses.size(); ++i) {
    if (std::abs(misses[i]) > 0) order.push_back(i);
  }
  std::ranges::stable_sort(order, {}, [&](std::size_t i) { return -std::abs(misses[i]); });
  std::vector<std::string> lines;
  for (const std::size_t i : order) {
    if (std::abs(misses[i]) < 1e-9 * std::abs(misses[order.front()])) break;
    lines.push_back(fmt::format("{} by {:.6g}", names.at(i), misses[i]));
  }
  if (!lines.empty()) log_entry(log, "it misses", listed(lines, fmt::format("\n{:24}", "")));
}

std::string method_text(const Options& options, const Sizes& sizes) {
  if (sizes.steps > 0) return counted(sizes.steps, "step") + ", by the exact method alone";
  if (!sizes.iterates) {
    return fmt::format(
        "{}{}{}", sizes.general ? "polynomial elements" : "Newton on the dual",
        sizes.skipped.empty() ? "" : ", with no need of Douglas-Rachford, which is skipped: ",
        sizes.skipped);
  }
  return fmt::format("Douglas-Rachford on {}, gamma {:g}{}{}{}", counted(sizes.grid, "interval"),
                     options.gamma,
                     sizes.iterate_rows == sizes.controls ? ""
                     : options.metric == Metric::fixed    ? ", fixed metric"
                                                          : ", adaptive metric",
                     options.projector == Projector::shooting ? ", shooting" : "",
                     !options.polish ? ""
                     : sizes.general ? ", polished on elements"
                                     : ", Newton polish");
}

}  // namespace

std::string counted(std::int64_t count, const std::string& noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

void log_sizes(const Log& log, const ProblemFile& file, const Sizes& sizes) {
  log.line("{}", file.problem.name);
  log.line("  {}, {}, {}{}, {} data on [{:g}, {:g}]", counted(sizes.states, "state"),
           counted(sizes.controls, "control"), counted(sizes.conditions, "condition"),
           sizes.breaks > 0 ? ", " + counted(sizes.breaks, "break") : "",
           sizes.time_varying ? "time-varying" : "constant", file.problem.t0, file.problem.tf);
  if (file.problem.x0.empty() && file.problem.E0.empty()) log.line("  the initial state is free");
  log.line("  {}", method_text(file.options, sizes));
  if (!sizes.integrator.empty())
    log.line("  the affine projection is integrated by {}", sizes.integrator);
  if (sizes.program_bytes > 1e8)
    log.line("  the exact method needs {:.3g} GB or more on one node", sizes.program_bytes / 1e9);
  if (sizes.scheme == Scheme::condensed) log.line("  condensed to what its conditions see");
  if (sizes.scheme == Scheme::sections) log.line("  certified in sections of a few waypoints");
  if (sizes.segments == 0 && sizes.pieces > 0)
    log.line("  {}, {}", counted(sizes.pieces, "piece"), sizes.simd);
  if (sizes.segments == 0) return;
  log.line("  {}, {}, dual dimension {}{}", counted(sizes.segments, "segment"),
           counted(sizes.pieces, "piece"), sizes.dual_dimension,
           sizes.simd.empty() ? "" : ", " + sizes.simd);
}

void log_verdict(const Log& log, const Problem& problem, const Result& result) {
  log.line("\n{}: {}", to_string(result.status), result.message);
  log_number(log, "objective", result.objective);
  log_number(log, "dual objective", result.dual_objective);
  if (result.infeasibility) log_infeasibility(log, problem, *result.infeasibility);
  if (result.infeasibility && result.infeasibility->kind == Claim::bounds) {
    log_misses(log, problem, result.certificate.condition_misses);
  }
  log_switching_times(log, problem, result);
  log_sides(log, "active", result.constraints);
  log_entry(
      log, "iterations",
      fmt::format("{} Douglas-Rachford, {} Newton", result.iterations, result.newton_iterations));
  if (result.undetermined_states > 0) {
    log_entry(log, "undetermined",
              counted(result.undetermined_states, "direction") + " of the initial state");
  }
  if (result.status != Status::interrupted || !result.witness.elapsed.empty())
    log_certificate(log, result.certificate);
}

void log_certificate(const Log& log, const Certificate& certificate) {
  log.line("\ncertificate {} at tolerance {:g}", certificate.passed ? "passed" : "not passed",
           certificate.tolerance);
  for (const auto& [name, member, unused] : certificate_figures) {
    if (std::isnan(certificate.*member)) continue;
    const bool decides = member != &Certificate::fixed_point_residual;
    log_entry(log, name,
              fmt::format("{:.1e}{}", certificate.*member,
                          decides ? "" : "  (DR's and the grid's error; it decides nothing)"));
  }
}

}  // namespace rachford
