#include "model/horizon.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "rachford/error.hpp"
#include "runtime/numbers.hpp"

namespace rachford {
namespace {

/// A time that was summed from steps may be off by this share of it.
constexpr double summed_time = 1e-12;

template <typename Row>
void cut_rows(std::vector<Row>& rows, const char* key, const MovedHorizon& horizon) {
  std::vector<Row> kept;
  for (std::size_t j = 0; j < rows.size(); ++j) {
    Row& row = rows[j];
    if (row.name.empty() && kept.size() < j) row.name = fmt::format("{}[{}]", key, j + 1);
    if (horizon.cut(row.from, row.to, row.at)) kept.push_back(std::move(row));
  }
  rows = std::move(kept);
}

}  // namespace

MovedHorizon::MovedHorizon(double given_t0, double given_tf, double moved_t0)
    : t0(moved_t0),
      tf(moved_t0 == given_t0 ? given_tf : moved_t0 + (given_tf - given_t0)),
      shift(moved_t0 - given_t0),
      near(shift == 0
               ? 0
               : std::min(summed_time * std::max(std::abs(t0), std::abs(tf)), 1e-6 * (tf - t0))) {}

bool MovedHorizon::cut(std::optional<double>& from, std::optional<double>& to,
                       std::optional<double>& at) const {
  const auto onto_ends = [&](std::optional<double>& time) {
    if (time) time = *time <= t0 + near ? t0 : *time >= tf - near ? tf : *time;
  };
  if (at && (*at < t0 - near || *at > tf + near)) return false;
  // One that never held is left for validate() to refuse.
  if (from && to && !(*from < *to)) return true;
  onto_ends(from);
  onto_ends(to);
  onto_ends(at);
  return !(from.value_or(t0) >= to.value_or(tf));
}

Problem moved_to(Problem problem, double t0) {
  const MovedHorizon horizon(problem.t0, problem.tf, t0);
  problem.t0 = horizon.t0;
  problem.tf = horizon.tf;
  for (double& t : problem.sample_times) t += horizon.shift;
  std::erase_if(problem.waypoints, [&](const Waypoint& own) {
    return !horizon.holds_waypoint(own.t) && !std::isnan(own.t);
  });
  cut_rows(problem.constraints, "constraint", horizon);
  cut_rows(problem.norms, "norm", horizon);
  return problem;
}

bool has_fixed_times(const Problem& problem) {
  const auto has_time = [](const auto& row) { return row.from || row.to || row.at; };
  return !problem.waypoints.empty() || std::ranges::any_of(problem.constraints, has_time) ||
         std::ranges::any_of(problem.norms, has_time);
}

std::vector<double> within_horizon(std::vector<double> times, double t0, double tf) {
  const double slack = summed_time * std::max(std::abs(t0), std::abs(tf));
  for (double& t : times) {
    if (!(t >= t0 - slack && t <= tf + slack))
      throw InputError(fmt::format("times holds {}, outside the horizon [{}, {}]", t, t0, tf),
                       "times");
    t = std::clamp(t, t0, tf);
  }
  return times;
}

}  // namespace rachford
