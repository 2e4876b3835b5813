#pragma once

#include <string>

#include "certificate/general/trajectory.hpp"
#include "ode/error_model.hpp"

namespace rachford {

/// The share of its size by which a row may give way, whatever the tolerance: the transition errors
/// of the spans that lead to it, summed as if at random, for up to some 20,000 of them.
inline constexpr double row_give = 150 * transition_error;

/// How a trajectory stands to the rows that hold on intervals, and to those that hold at one time.
struct Violation {
  /// The peaks of each row's terms, summed, with their rounding over row_give.
  Vector row_sizes, point_sizes;
  double worst = 0;  ///< The largest excess at any instant, over its row's size.
  /// The largest excess over the row's size there and then, which is never more.
  double local = 0;
  std::string where;  ///< Such as "swing (upper) near t = 3.2".
  Vector indicators;  ///< Per element, the largest there.
};

/// Bounds each row between the nodes. Every size is one that the trajectory has.
Violation violation_of(const ElementTrajectory& trajectory);

}  // namespace rachford
