#include "input/problem_file/time_features.hpp"

#include <algorithm>
#include <cmath>
#include <set>

#include "input/expression/probes.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/switches.hpp"
#include "model/limits.hpp"
#include "model/sampled/sample_times.hpp"
#include "rachford/error.hpp"
#include "runtime/numbers.hpp"

namespace rachford::input {

namespace {

/// A piece that is too narrow for the solver's own sampling may hold a feature anywhere in it.
void add_probes(const FittedFunction& function, double t0, std::set<double>& probes) {
  constexpr double narrow_share = 0.01;
  double begin = 0;
  for (const double end : function.ends()) {
    if (end - begin < narrow_share * function.ends().back())
      probes.insert(t0 + begin + 0.382 * (end - begin));
    begin = end;
  }
}

/// The times that the user gave, which a switch nearby takes.
std::vector<double> anchors_of(const Problem& problem) {
  std::vector<double> anchors = problem.breaks;
  for (const Waypoint& waypoint : problem.waypoints) anchors.push_back(waypoint.t);
  std::sort(anchors.begin(), anchors.end());
  return anchors;
}

/// A discrete step takes the data of a switch just after it, so its first and its last need the
/// switches that lie within rounding of the ends.
double overhang_of(const Problem& problem) {
  return problem.discrete ? 2 * SampleTimes(problem).near : 0;
}

void search_features(const std::vector<VaryingEntry>& varying, Search search, Problem& problem) {
  std::set<double> breaks(problem.breaks.begin(), problem.breaks.end());
  std::set<double> probes;
  std::set<std::uint64_t> searched;
  for (const VaryingEntry& entry : varying) {
    if (!searched.insert(entry.fingerprint).second) continue;
    if (entry.fitted) add_probes(*entry.fitted, problem.t0, probes);
    if (!entry.expression) continue;
    const Expression& expression = *entry.expression;
    entry.field.attribute(entry.field->text, [&] {
      const std::vector<double> switches = find_switches(expression, search);
      const std::vector<double> found = find_probes(expression, switches, search);
      breaks.insert(switches.begin(), switches.end());
      probes.insert(found.begin(), found.end());
      // Neither is merged yet, so this is only a guard on memory. validate() has the exact limit.
      if (std::max(breaks.size(), probes.size()) > 10 * std::size_t{limits::segments}) {
        refuse(
            "brings the data's switches or narrow features far past the limit of {}; smooth the "
            "data, or shorten the horizon",
            limits::segments);
      }
    });
  }
  problem.breaks = merge_times({breaks.begin(), breaks.end()}, anchors_of(problem), search);
  problem.probes.assign(probes.begin(), probes.end());
}

}  // namespace

void add_time_features(const std::vector<VaryingEntry>& varying, Problem& problem) {
  const double wide = overhang_of(problem);
  const double narrow = 32 * epsilon * std::max(std::abs(problem.t0), std::abs(problem.tf));
  for (const auto& [before, after] : {std::pair{narrow, wide}, {narrow, narrow}, {0, wide}}) {
    if (wide == 0) break;
    try {
      return search_features(varying, Search(problem.t0 - before, problem.tf + after), problem);
    } catch (const InputError&) {
      continue;  // The data need not reach beyond the ends.
    }
  }
  search_features(varying, Search(problem.t0, problem.tf), problem);
}

void copy_time_features(const Problem& longer, Problem& problem) {
  const double overhang = overhang_of(problem);
  problem.breaks = merge_times(longer.breaks, anchors_of(problem),
                               Search(problem.t0 - overhang, problem.tf + overhang));
  problem.probes = longer.probes;
  std::erase_if(problem.probes, [&](double t) { return t <= problem.t0 || t >= problem.tf; });
}

}  // namespace rachford::input
