#include "model/sampled/sample_times.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/limits.hpp"
#include "rachford/error.hpp"
#include "runtime/numbers.hpp"

namespace rachford {
namespace {

/// Of a step. A clock that has added a step 100,000 times is off by less.
constexpr double summed_rounding = 1e-9;

double clock_rounding(const Problem& problem) {
  return 16 * epsilon * std::max(std::abs(problem.t0), std::abs(problem.tf));
}

[[noreturn]] void refuse_samples(const std::string& key, const std::string& complaint) {
  throw InputError(key + " " + complaint, key);
}

void validate_listed_times(const Problem& problem) {
  const char* key = "horizon.sample_times";
  if (problem.sample_time) refuse_samples(key, "replaces sample_time; give only one of them");
  if (problem.discrete)
    refuse_samples(key, "is for held controls; a discrete plant has a sample_time");
  if (problem.sample_times.size() > limits::segments) {
    refuse_samples(key, fmt::format("has {} times; the limit is {}", problem.sample_times.size(),
                                    limits::segments));
  }
  const double rounding = clock_rounding(problem);
  double last = -infinity;
  for (const double t : problem.sample_times) {
    if (!(t >= problem.t0 - rounding && t <= problem.tf + rounding)) {
      refuse_samples(
          key, fmt::format("holds {}, outside the horizon [{}, {}]", t, problem.t0, problem.tf));
    }
    if (!(t > last + 4 * rounding))
      refuse_samples(key, fmt::format("holds {} after {}; give rising times", t, last));
    last = t;
  }
}

void validate_discrete_times(const Problem& problem) {
  const SampleTimes times(problem);
  if (const double step = problem.sample_time.value_or(1); times.widths.back() != step) {
    refuse_samples("horizon.tf",
                   fmt::format("is {:.10g} steps of {} after t0; a discrete plant needs a whole "
                               "number, so change tf or horizon.sample_time",
                               (problem.tf - problem.t0) / step, step));
  }
  const auto require_on_step = [&](double t, const char* list, std::size_t j, const char* member) {
    const double knot = times.knots[times.step_at(t - problem.t0)];
    if (std::abs(t - problem.t0 - knot) <= times.near) return;
    refuse_samples(fmt::format("{}[{}].{}", list, j + 1, member),
                   fmt::format("is {}, between two steps of the discrete plant; give a step's "
                               "time, such as {:.10g}",
                               t, problem.t0 + knot));
  };
  for (std::size_t j = 0; j < problem.waypoints.size(); ++j)
    require_on_step(problem.waypoints[j].t, "waypoint", j, "t");
  for (std::size_t j = 0; j < problem.constraints.size(); ++j)
    require_on_step(problem.constraints[j].at.value_or(problem.t0), "constraint", j, "at");
  for (std::size_t j = 0; j < problem.norms.size(); ++j)
    require_on_step(problem.norms[j].at.value_or(problem.t0), "norm", j, "at");
}

}  // namespace

bool is_sampled(const Problem& problem) {
  return problem.discrete || problem.sample_time || !problem.sample_times.empty();
}

void validate_samples(const Problem& problem) {
  if (!is_sampled(problem)) return;
  if (problem.B.size() > limits::states) {
    refuse_samples("dynamics.A", fmt::format("has {} states; with samples, the limit is {}",
                                             problem.B.size(), limits::states));
  }
  if (!problem.sample_times.empty()) {
    validate_listed_times(problem);
  } else {
    const char* key = "horizon.sample_time";
    const double step = problem.sample_time.value_or(1), steps = (problem.tf - problem.t0) / step;
    if (!(step > 0 && std::isfinite(step)))
      refuse_samples(key, fmt::format("is {}; give a positive length of time", step));
    if (steps > limits::segments) {
      refuse_samples(key, fmt::format("of {} makes {:.6g} steps; the limit is {}, so lengthen it "
                                      "or shorten the horizon",
                                      step, steps, limits::segments));
    }
    if (step < 64 * clock_rounding(problem))
      refuse_samples(key, "is too short for a double to tell times apart; measure time from t0");
  }
  if (problem.discrete) validate_discrete_times(problem);
}

SampleTimes::SampleTimes(const Problem& problem) : knots{0}, near(clock_rounding(problem)) {
  const double duration = problem.tf - problem.t0;
  if (problem.sample_times.empty()) {
    const double step = problem.sample_time.value_or(1);
    near += summed_rounding * std::min(step, duration);
    for (int k = 1; k * step < duration - near; ++k) knots.push_back(k * step);
    widths.assign(knots.size(), step);
    if (const double last = duration - knots.back(); last < step - near) widths.back() = last;
    knots.push_back(duration);
    return;
  }
  for (const double t : problem.sample_times) {
    if (t - problem.t0 > near && t - problem.t0 < duration - near) knots.push_back(t - problem.t0);
  }
  knots.push_back(duration);
  for (std::size_t k = 1; k < knots.size(); ++k) {
    const double width = knots[k] - knots[k - 1];
    widths.push_back(k > 1 && std::abs(width - widths.back()) <= near / 4 ? widths.back() : width);
  }
  near += summed_rounding * std::ranges::min(widths);
}

std::size_t SampleTimes::step_at(double elapsed) const {
  return std::upper_bound(knots.begin() + 1, knots.end(), elapsed + near) - knots.begin() - 1;
}

}  // namespace rachford
