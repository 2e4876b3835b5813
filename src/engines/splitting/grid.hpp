#pragma once

#include <algorithm>
#include <cstdint>
#include <span>
#include <vector>

namespace rachford {

/// The time grid: uniform on each stretch between breaks, with two nodes at every break.
class Grid {
 public:
  struct Stretch {
    double begin = 0, end = 0;  ///< The user's times.
    std::int64_t first = 0;     ///< Its nodes are first, ..., first + intervals.
    std::int64_t intervals = 0;

    [[nodiscard]] double spacing() const { return (end - begin) / static_cast<double>(intervals); }
    [[nodiscard]] double time(std::int64_t node) const {
      if (node == first + intervals) return end;
      const double fraction = static_cast<double>(node - first) / static_cast<double>(intervals);
      return std::min(end, begin + (end - begin) * fraction);
    }
  };

  /// Each stretch gets one interval, and the rest go by length.
  Grid(std::span<const double> stretch_ends, std::int64_t intervals);

  [[nodiscard]] const std::vector<Stretch>& stretches() const { return stretches_; }
  [[nodiscard]] std::int64_t nodes() const {
    return stretches_.back().first + stretches_.back().intervals + 1;
  }
  [[nodiscard]] std::int64_t intervals() const {
    return nodes() - static_cast<std::int64_t>(stretches_.size());
  }

  /// About evenly spread nodes, ascending: `count` of them, or all, or the stretches' ends.
  [[nodiscard]] std::vector<std::int64_t> sample(std::int64_t count) const;
  /// The times of ascending nodes.
  [[nodiscard]] std::vector<double> times(std::span<const std::int64_t> nodes) const;

 private:
  std::vector<Stretch> stretches_;
};

}  // namespace rachford
