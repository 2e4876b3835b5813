#include "model/general.hpp"

#include <algorithm>

#include "model/rows.hpp"
#include "model/sampled/sample_times.hpp"
#include "model/scaling/metric.hpp"
#include "model/validate.hpp"

namespace rachford {
namespace {

bool is_zero(const Signal& entry) { return entry.is_constant() && entry(0) == 0; }

template <typename Entry>
bool is_zero(const std::vector<Entry>& entries) {
  return std::ranges::all_of(entries, [](const Entry& entry) { return is_zero(entry); });
}

}  // namespace

bool is_general(const Problem& problem) {
  const std::size_t m = problem.B[0].size();
  if (has_weightless_control(problem) || has_rates(problem) || is_sampled(problem)) return true;
  for (std::size_t i = 0; i < m && !problem.R.empty(); ++i) {
    for (std::size_t j = 0; j < m; ++j) {
      if (i != j && !is_zero(weight_of(problem.R, i, j))) return true;
    }
  }
  // A reference for the state counts only through Q or Qf.
  return !(is_zero(problem.Q) && is_zero(problem.N) && is_zero(problem.Qf) &&
           is_zero(problem.u_ref) && is_zero(problem.x_price) && is_zero(problem.u_price) &&
           is_zero(problem.xf_price) && is_zero(problem.fuel) && inequalities(problem).empty());
}

Problem energy_problem(const Problem& problem, const std::vector<Inequality>& rows) {
  Problem energy{problem.name,  problem.t0,        problem.tf,     problem.breaks,  problem.probes,
                 problem.A,     problem.B,         problem.c,      problem.r,       problem.lower,
                 problem.upper, problem.x0,        problem.xf,     problem.E0,      problem.Ef,
                 problem.e,     problem.waypoints, problem.states, problem.controls};
  for (Waypoint& waypoint : energy.waypoints) waypoint.lower = waypoint.upper = {};
  energy.r = control_metric(problem, rows);
  for (const Inequality& row : rows) {
    energy.breaks.insert(energy.breaks.end(), {row.from, row.to});
  }
  return energy;
}

}  // namespace rachford
