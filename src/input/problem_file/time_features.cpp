#include "input/problem_file/time_features.hpp"

#include <algorithm>
#include <set>

#include "input/expression/probes.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/switches.hpp"
#include "problem/limits.hpp"

namespace rachford::input {

void add_time_features(const std::vector<VaryingEntry>& varying, Problem& problem) {
  Search search(problem.t0, problem.tf);
  std::vector<double> anchors = problem.breaks;
  for (const Waypoint& waypoint : problem.waypoints) anchors.push_back(waypoint.t);
  std::sort(anchors.begin(), anchors.end());

  std::set<double> breaks(problem.breaks.begin(), problem.breaks.end());
  std::set<double> probes;
  std::set<std::uint64_t> searched;
  for (const VaryingEntry& entry : varying) {
    if (!searched.insert(entry.expression.fingerprint()).second) continue;
    entry.field.attribute(entry.field->text, [&] {
      const std::vector<double> switches = find_switches(entry.expression, search);
      const std::vector<double> found = find_probes(entry.expression, switches, search);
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
  problem.breaks = merge_times({breaks.begin(), breaks.end()}, anchors, search);
  problem.probes.assign(probes.begin(), probes.end());
}

}  // namespace rachford::input
