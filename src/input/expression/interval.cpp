#include "input/expression/interval.hpp"

#include <algorithm>
#include <initializer_list>
#include <numbers>

namespace rachford {
namespace {

using Op = Operation;

constexpr double infinity = Interval::infinity;

/// Passes over NaN.
Interval spanning(std::initializer_list<double> values) {
  Interval span{infinity, -infinity};
  for (const double value : values) {
    if (value < span.lower) span.lower = value;
    if (value > span.upper) span.upper = value;
  }
  return span.lower <= span.upper ? span : Interval::none();
}

Interval restricted(Interval a, double lower, double upper) {
  if (a.upper < lower || a.lower > upper) return Interval::none();
  return {std::max(a.lower, lower), std::min(a.upper, upper)};
}

Interval monotone(Operation operation, Interval a) {
  return spanning({apply(operation, a.lower), apply(operation, a.upper)});
}

/// On less than half a period, an extremum shows as a change of sign in the derivative. That needs
/// no reduction by a rounded π.
Interval wave(Operation operation, Interval a) {
  if (!(a.width() < 3)) return {-1, 1};
  const auto rises = [&](double x) {
    return (operation == Op::sin ? std::cos(x) : -std::sin(x)) > 0;
  };
  Interval range = monotone(operation, a);
  const bool rises_first = rises(a.lower);
  const bool rises_last = rises(a.upper);
  if (rises_first && !rises_last) range.upper = 1;
  if (!rises_first && rises_last) range.lower = -1;
  return range;
}

Interval square(Interval a) { return power(a, Interval::point(2)); }

}  // namespace

Interval hull(Interval a, Interval b) { return spanning({a.lower, a.upper, b.lower, b.upper}); }

Interval magnitude(Interval a) {
  const Interval ends = spanning({std::abs(a.lower), std::abs(a.upper)});
  return {a.holds_zero() ? 0 : ends.lower, ends.upper};
}

Interval operator-(Interval a) { return {-a.upper, -a.lower}; }

Interval operator+(Interval a, Interval b) {
  const Interval sum{a.lower + b.lower, a.upper + b.upper};
  if (std::isnan(sum.lower) && std::isnan(sum.upper)) return sum;
  return std::isnan(sum.lower) || std::isnan(sum.upper) ? hull(sum, sum) : sum;
}

Interval operator-(Interval a, Interval b) { return a + -b; }

Interval operator*(Interval a, Interval b) {
  if (a.is_empty() || b.is_empty()) return Interval::none();
  const auto times = [](double x, double y) { return x == 0 || y == 0 ? 0 : x * y; };
  return spanning({times(a.lower, b.lower), times(a.lower, b.upper), times(a.upper, b.lower),
                   times(a.upper, b.upper)});
}

Interval operator/(Interval a, Interval b) {
  if (a.is_empty() || b.is_empty()) return Interval::none();
  if (b.lower < 0 && b.upper >= 0) return a.is_zero() ? a : Interval::entire();
  const auto over = [](double x, double y) { return apply(Op::divide, x, y); };
  return spanning({over(a.lower, b.lower), over(a.lower, b.upper), over(a.upper, b.lower),
                   over(a.upper, b.upper)});
}

Interval power(Interval base, Interval exponent) {
  const double p = exponent.lower;
  if (exponent.is_point() && p == std::floor(p)) {
    if (std::fmod(p, 2) == 0) {
      base = magnitude(base);
    } else if (p < 0 && base.lower < 0 && base.upper >= 0) {
      return Interval::entire();
    }
  } else if (!exponent.is_point() && base.lower < 0) {
    return Interval::entire();
  } else {
    base = restricted(base, 0, infinity);
  }
  const auto raise = [](double x, double y) { return apply(Op::power, x, y); };
  if (exponent.is_point()) return spanning({raise(base.lower, p), raise(base.upper, p)});
  return spanning({raise(base.lower, p), raise(base.upper, p), raise(base.lower, exponent.upper),
                   raise(base.upper, exponent.upper)});
}

Interval image(Operation operation, Interval a) {
  if (a.is_empty()) return a;
  switch (operation) {
    case Op::sin:
    case Op::cos:
      return wave(operation, a);
    case Op::tan:
      return wave(Op::cos, a).holds_zero() ? Interval::entire() : monotone(operation, a);
    case Op::abs:
    case Op::cosh:
      return monotone(operation, magnitude(a));
    case Op::asin:
    case Op::acos:
    case Op::atanh:
      return monotone(operation, restricted(a, -1, 1));
    case Op::acosh:
      return monotone(operation, restricted(a, 1, infinity));
    case Op::log:
    case Op::log10:
    case Op::log2:
    case Op::sqrt:
      return monotone(operation, restricted(a, 0, infinity));
    default:
      return monotone(operation, a);
  }
}

Interval derivative(Operation operation, Interval a, Interval value) {
  const auto point = Interval::point;
  const Interval one = point(1);
  // clang-format off
  switch (operation) {
    case Op::negate: return -one;
    case Op::sin: return image(Op::cos, a);
    case Op::cos: return -image(Op::sin, a);
    case Op::tan: return std::isinf(value.width()) ? Interval::entire() : one + square(value);
    case Op::asin: return one / image(Op::sqrt, one - square(a));
    case Op::acos: return -one / image(Op::sqrt, one - square(a));
    case Op::atan: return one / (one + square(a));
    case Op::sinh: return image(Op::cosh, a);
    case Op::cosh: return image(Op::sinh, a);
    case Op::tanh: return one / square(image(Op::cosh, a));
    case Op::asinh: return one / image(Op::sqrt, square(a) + one);
    case Op::acosh: return one / image(Op::sqrt, square(a) - one);
    case Op::atanh: return one / (one - square(a));
    case Op::erf: return point(2 * std::numbers::inv_sqrtpi) * image(Op::exp, -square(a));
    case Op::exp: return value;
    case Op::log: return one / a;
    case Op::log10: return point(std::numbers::log10e) / a;
    case Op::log2: return point(std::numbers::log2e) / a;
    case Op::sqrt: return point(0.5) / value;
    default: return Interval::entire();
  }
  // clang-format on
}

}  // namespace rachford
