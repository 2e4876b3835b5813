#include "engines/splitting/grid.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace rachford {
namespace {

/// Splits `total` in proportion to `weights`, rounding the running sum so that nothing is lost.
std::vector<std::int64_t> apportion(std::int64_t total, const std::vector<double>& weights) {
  double sum = 0;
  for (const double weight : weights) sum += weight;
  std::vector<std::int64_t> shares;
  double so_far = 0;
  std::int64_t given = 0;
  for (const double weight : weights) {
    so_far += weight;
    const std::int64_t due =
        total == 0 ? 0 : std::llround(static_cast<double>(total) * (so_far / sum));
    shares.push_back(due - given);
    given = due;
  }
  return shares;
}

}  // namespace

Grid::Grid(std::span<const double> stretch_ends, std::int64_t intervals) {
  std::vector<double> lengths;
  for (std::size_t k = 1; k < stretch_ends.size(); ++k) {
    lengths.push_back(stretch_ends[k] - stretch_ends[k - 1]);
  }
  const std::int64_t spare = intervals - static_cast<std::int64_t>(lengths.size());
  const std::vector<std::int64_t> shares = apportion(std::max<std::int64_t>(spare, 0), lengths);
  std::int64_t first = 0;
  for (std::size_t k = 0; k < lengths.size(); ++k) {
    stretches_.push_back({stretch_ends[k], stretch_ends[k + 1], first, shares[k] + 1});
    first += shares[k] + 2;
  }
}

std::vector<std::int64_t> Grid::sample(std::int64_t count) const {
  std::vector<double> inner;
  for (const Stretch& stretch : stretches_)
    inner.push_back(static_cast<double>(stretch.intervals - 1));
  const std::int64_t spare = std::min(count, nodes()) - 2 * static_cast<std::int64_t>(inner.size());
  const std::vector<std::int64_t> shares = apportion(std::max<std::int64_t>(spare, 0), inner);
  std::vector<std::int64_t> chosen;
  chosen.reserve(std::max<std::int64_t>(spare, 0) + 2 * inner.size());
  for (std::size_t k = 0; k < stretches_.size(); ++k) {
    const Stretch& stretch = stretches_[k];
    const std::int64_t steps = std::min(shares[k] + 1, stretch.intervals);
    const double stride = static_cast<double>(stretch.intervals) / static_cast<double>(steps);
    chosen.resize(chosen.size() + steps + 1);
    const std::span own = std::span(chosen).last(steps + 1);
    if (stride == 1) {
      std::iota(own.begin(), own.end(), stretch.first);
      continue;
    }
    for (std::int64_t j = 0; j <= steps; ++j)
      own[j] = stretch.first + std::llround(static_cast<double>(j) * stride);
  }
  return chosen;
}

std::vector<double> Grid::times(std::span<const std::int64_t> nodes) const {
  std::vector<double> result(nodes.size());
  std::size_t k = 0;
  for (const Stretch stretch : stretches_) {  // A copy, which no store into the result can change.
    for (; k < nodes.size() && nodes[k] <= stretch.first + stretch.intervals; ++k)
      result[k] = stretch.time(nodes[k]);
  }
  return result;
}

}  // namespace rachford
