#pragma once

#include "certificate/general/course.hpp"

namespace rachford {

/// How the course stands to the rows that hold on intervals, and to those that hold at one time.
struct Violation {
  Vector row_sizes, point_sizes;  ///< The peaks of each row's terms, summed.
  double worst = 0;               ///< The largest excess at any instant, over its row's size.
  /// The largest excess over the size at which the row is rounded there, which is never more.
  double local = 0;
  std::string where;  ///< Such as "swing (upper) at t = 3.2".
  Vector blame;       ///< Per element, the largest there.
};

/// Finds each row's extremes between the nodes. `reach` is what a control of the cost's size could
/// make each entry of (x, u).
Violation violation_of(const Course& course, const Vector& reach);

}  // namespace rachford
