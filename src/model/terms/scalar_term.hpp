#pragma once

#include <algorithm>
#include <cmath>

#include "runtime/numbers.hpp"

namespace rachford {

/// The convex function g(y) = ½ curvature y² + fuel |y| on lower ≤ y ≤ upper, and ∞ elsewhere.
/// A control's own cost and bounds, a state's bounds and a row are each such a g of one output y.
struct ScalarTerm {
  double lower = -infinity, upper = infinity, fuel = 0, curvature = 0;

  /// The nearest point at which g is finite.
  [[nodiscard]] double project(double y) const { return std::min(std::max(y, lower), upper); }
  [[nodiscard]] double distance(double y) const { return std::max({lower - y, y - upper, 0.0}); }

  /// The most that slope × y can be where g is finite, with 0 × ∞ = 0.
  [[nodiscard]] double support(double slope) const {
    return slope == 0 ? 0 : slope * (slope > 0 ? upper : lower);
  }

  /// A y that maximises slope × y − g(y). With 1 added to the curvature it is the proximal map.
  [[nodiscard]] double response(double slope) const { return project(unbounded_response(slope)); }

  /// g(y) + g*(slope) − slope × y, which is at least 0 where g is finite. In this form a far bound
  /// that the slope doesn't point at costs no digits.
  [[nodiscard]] double gap(double y, double slope) const {
    const double free = unbounded_response(slope), v = project(free);
    if (!std::isfinite(v)) return std::abs(v);
    const double burnt = v == 0 ? 0 : std::copysign(fuel, v);
    const double multiplier = v == free && v != 0 ? 0 : slope - curvature * v - burnt;
    return (curvature * (y - v) / 2 - multiplier) * (y - v) + (fuel * std::abs(y) - burnt * y);
  }

 private:
  [[nodiscard]] double unbounded_response(double slope) const {
    const double shrunk = slope - std::min(std::max(slope, -fuel), fuel);
    return shrunk == 0 ? 0 : shrunk / curvature;
  }
};

}  // namespace rachford
