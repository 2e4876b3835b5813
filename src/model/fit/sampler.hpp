#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "model/fit/fit.hpp"

namespace rachford {

/// Calls the user's functions for the varying entries, and refuses values that they can't take.
class Sampler {
 public:
  Sampler(const Problem& problem, const Coefficients& layout, const std::vector<Index>& varying)
      : layout_(layout),
        varying_(varying),
        t0_(problem.t0),
        resolution_(epsilon * std::max(std::abs(problem.t0), std::abs(problem.tf))) {
    for (const Index entry : varying) signals_.push_back(&layout.source(problem, entry));
  }

  [[nodiscard]] Index count() const { return static_cast<Index>(varying_.size()); }
  /// The spacing of doubles on the horizon.
  [[nodiscard]] double resolution() const { return resolution_; }

  double operator()(Index j, double t) const {
    const double value = (*signals_[j])(t);
    layout_.check(varying_[j], value, t);
    return value;
  }

  /// Keeps time_at() clear of the stretch's breaks, whose own value belongs to one side only.
  void enter(double from, double to) {
    const double margin = std::min(16 * resolution_, (to - from) / 2);
    earliest_ = from + margin;
    latest_ = std::max(earliest_, to - margin);
  }
  [[nodiscard]] bool is_inside(double t) const { return t >= earliest_ && t <= latest_; }

  [[nodiscard]] double time_at(const Cell& cell, double xi) const {
    return std::clamp(t0_ + (cell.begin + (1 + xi) / 2 * (cell.end - cell.begin)), earliest_,
                      latest_);
  }
  [[nodiscard]] double xi_at(const Cell& cell, double t) const {
    return 2 * ((t - t0_) - cell.begin) / (cell.end - cell.begin) - 1;
  }

 private:
  const Coefficients& layout_;
  const std::vector<Index>& varying_;
  std::vector<const Signal*> signals_;
  double t0_, resolution_;
  double earliest_ = 0, latest_ = 0;
};

}  // namespace rachford
