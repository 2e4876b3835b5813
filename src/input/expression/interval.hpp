#pragma once

#include <cmath>
#include <limits>

#include "input/expression/operation.hpp"

namespace rachford {

/// The values that a computation in doubles can take. Rounding is monotone, so the ends need no
/// outward rounding. Arguments outside a function's domain are left out, and an interval with no
/// values has NaN at both ends.
struct Interval {
  static constexpr double infinity = std::numeric_limits<double>::infinity();

  double lower = 0;
  double upper = 0;

  static Interval point(double value) { return {value, value}; }
  static Interval entire() { return {-infinity, infinity}; }
  static Interval none() { return point(std::numeric_limits<double>::quiet_NaN()); }

  [[nodiscard]] bool is_empty() const { return std::isnan(lower); }
  [[nodiscard]] bool is_point() const { return lower == upper; }
  [[nodiscard]] bool is_zero() const { return lower == 0 && upper == 0; }
  [[nodiscard]] bool holds_zero() const { return lower <= 0 && upper >= 0; }
  [[nodiscard]] double width() const { return upper - lower; }
};

Interval hull(Interval a, Interval b);
/// |a|
Interval magnitude(Interval a);

Interval operator-(Interval a);
Interval operator+(Interval a, Interval b);
Interval operator-(Interval a, Interval b);
Interval operator*(Interval a, Interval b);
Interval operator/(Interval a, Interval b);
Interval power(Interval base, Interval exponent);

/// The values of a function of one operand, other than `table`.
Interval image(Operation operation, Interval a);

/// The derivative of a smooth function of one operand, whose image on `a` is `value`.
Interval derivative(Operation operation, Interval a, Interval value);

}  // namespace rachford
