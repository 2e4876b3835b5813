#pragma once

#include <optional>
#include <vector>

#include "rachford/problem.hpp"

namespace rachford {

/// A horizon that has moved and kept its length. Times on the absolute clock stay where they are.
struct MovedHorizon {
  /// From that of `given`.
  MovedHorizon(double given_t0, double given_tf, double moved_t0);

  /// Whether a waypoint lies inside.
  [[nodiscard]] bool holds_waypoint(double t) const { return t > t0 + near && t < tf - near; }
  /// Cuts a row's times to the horizon. False if nothing is left.
  bool cut(std::optional<double>& from, std::optional<double>& to, std::optional<double>& at) const;

  double t0, tf, shift;
  double
      near;  ///< A time this near to an end is that end. A clock that adds up steps strays so far.
};

/// `problem` from `t0` on, without what falls outside. Its rows keep their names.
Problem moved_to(Problem problem, double t0);

/// Whether it has a waypoint, or a row with a time of its own.
bool has_fixed_times(const Problem& problem);

/// `times`, with one that rounding took past an end put on that. Throws InputError for any other
/// outside.
std::vector<double> within_horizon(std::vector<double> times, double t0, double tf);

}  // namespace rachford
