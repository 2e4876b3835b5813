#include "analysis/any_times.hpp"

#include <algorithm>

#include "model/horizon.hpp"
#include "model/result_fields.hpp"

namespace rachford {

Solution solution_at(std::vector<double> times, const std::vector<double>& stretch_ends,
                     const std::function<Solution(const std::vector<double>&)>& sample) {
  times = within_horizon(std::move(times), stretch_ends.front(), stretch_ends.back());
  std::vector<double> all = times;
  all.insert(all.end(), stretch_ends.begin(), stretch_ends.end());
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
  all.insert(all.end(), stretch_ends.begin() + 1, stretch_ends.end() - 1);
  std::ranges::sort(all);
  const Solution whole = sample(all);
  Solution chosen;
  for (const SolutionSeries& series : solution_series) {
    const Series& from = whole.*series.member;
    if (from.values.empty()) continue;
    Series& to = chosen.*series.member = {from.columns, {}};
    for (const double t : times) {
      const auto row =
          from.values.begin() + (std::ranges::upper_bound(all, t) - all.begin() - 1) * from.columns;
      to.values.insert(to.values.end(), row, row + from.columns);
    }
  }
  chosen.t = std::move(times);
  return chosen;
}

}  // namespace rachford
