#include "input/expression/bound.hpp"

#include <algorithm>
#include <numbers>

namespace rachford {
namespace {

using Op = Operation;

constexpr Interval never{0, 0};
constexpr Interval always{1, 1};
constexpr Interval sometimes{0, 1};

/// A piecewise constant node.
Bound step(Interval value) {
  if (value.is_point()) return {value, {}, true, value.lower};
  return {value, Interval::entire(), false};
}

Interval truth(Interval a) {
  if (a.is_empty()) return a;
  return a.is_zero() ? never : a.holds_zero() ? sometimes : always;
}

/// Where both operands vary, plain intervals overestimate in proportion to the cell's width: t − t
/// is never 0. The mean value form f(middle) + f'(cell) offsets does so only quadratically.
Bound tightened(Bound bound, const Bound& a, const Bound& b, double middle, Interval offsets,
                double noise = 0) {
  if (a.value.is_point() || b.value.is_point() || !std::isfinite(middle)) return bound;
  Interval change = bound.slope * offsets;
  if (!std::isfinite(change.width()) || bound.value.is_empty()) return bound;
  // Bisection can't resolve a change that is lost in rounding.
  if (change.width() <= noise) change = {};
  const Interval plain = bound.value;
  bound.value = {std::clamp(middle + change.lower, plain.lower, plain.upper),
                 std::clamp(middle + change.upper, plain.lower, plain.upper)};
  return bound;
}

Bound bound_of_sum(const Bound& a, const Bound& b, Interval offsets) {
  const double noise = 0x1p-54 * std::max(std::abs(a.middle), std::abs(b.middle));
  return tightened({a.value + b.value, a.slope + b.slope}, a, b, a.middle + b.middle, offsets,
                   noise);
}

Bound difference(const Bound& a, const Bound& b, Interval offsets) {
  return bound_of_sum(a, {.value = -b.value, .slope = -b.slope, .middle = -b.middle}, offsets);
}

/// a − b, where equal infinities differ by 0.
Interval excess(const Bound& a, const Bound& b, Interval offsets) {
  const Interval plain = difference(a, b, offsets).value;
  const auto infinite_tie = [](double x, double y) { return std::isinf(x) && x == y; };
  const bool tie =
      infinite_tie(a.value.upper, b.value.upper) || infinite_tie(a.value.lower, b.value.lower);
  return tie ? hull(plain, never) : plain;
}

Bound quotient(const Bound& a, const Bound& b, Interval offsets) {
  const Interval value = a.value / b.value;
  if (b.value.holds_zero()) return {value, Interval::entire()};
  return tightened({value, (a.slope - value * b.slope) / b.value}, a, b, a.middle / b.middle,
                   offsets);
}

Bound raised(const Bound& a, const Bound& b) {
  const Interval value = power(a.value, b.value);
  if (b.value.lower < 0 && a.value.holds_zero()) return {value, Interval::entire()};
  if (b.value.is_point()) return {value, b.value * power(a.value, b.value - always) * a.slope};
  if (a.value.lower <= 0) return {value, Interval::entire()};
  return {value, value * (b.slope * image(Op::log, a.value) + b.value * a.slope / a.value)};
}

Bound angle(const Bound& y, const Bound& x) {
  const bool on_cut = x.value.lower < 0 && y.value.lower < 0 && y.value.upper >= 0;
  const bool at_origin = x.value.holds_zero() && y.value.holds_zero();
  if (on_cut || (at_origin && !(x.value.is_point() && y.value.is_point()))) {
    return {{-std::numbers::pi, std::numbers::pi}, Interval::entire(), false};
  }
  Bound bound{Interval::none()};
  for (const double rise : {y.value.lower, y.value.upper}) {
    for (const double run : {x.value.lower, x.value.upper}) {
      bound.value = hull(bound.value, Interval::point(apply(Op::atan2, rise, run)));
    }
  }
  const Interval two = Interval::point(2);
  bound.slope =
      (x.value * y.slope - y.value * x.slope) / (power(x.value, two) + power(y.value, two));
  if (x.value.upper < 0) bound.branch = y.value.lower >= 0;
  return bound;
}

Bound remainder(const Bound& a, const Bound& b, Interval offsets) {
  const Interval whole = image(Op::floor, quotient(a, b, offsets).value);
  const Interval range = hull(never, b.value);
  if (whole.is_empty()) return {whole};
  if (!whole.is_point()) return {range, Interval::entire(), false};
  const Interval rest = a.value - whole * b.value;
  return {{std::clamp(rest.lower, range.lower, range.upper),
           std::clamp(rest.upper, range.lower, range.upper)},
          a.slope - whole * b.slope,
          true,
          whole.lower};
}

/// A continuous choice: of `first` (branch 0) where lead ≥ 0, and else of `second` (branch 1).
Bound kink(Interval lead, const Bound& first, const Bound& second, Interval mixed) {
  if (lead.is_zero()) return {first.value, first.slope, true, Bound::either_branch};
  if (lead.lower >= 0) return {first.value, first.slope, true, 0};
  if (lead.upper <= 0) return {second.value, second.slope, true, 1};
  return {mixed, hull(first.slope, second.slope), false};
}

Interval compare(Operation operation, Interval lead) {
  const auto verdict = [](bool holds, bool fails) {
    return holds ? always : fails ? never : sometimes;
  };
  if (operation == Op::less) return verdict(lead.upper < 0, lead.lower >= 0);
  if (operation == Op::less_equal) return verdict(lead.upper <= 0, lead.lower > 0);
  return operation == Op::equal ? always - truth(lead) : truth(lead);
}

/// ?:, && and ||, whose untaken side may have no values.
Bound conditional(Operation operation, const Bound& a, const Bound& b, const Bound& c) {
  const Interval condition = truth(a.value);
  if (operation == Op::select) {
    if (!condition.is_point()) return {hull(b.value, c.value), Interval::entire(), false};
    const Bound& taken = condition.is_zero() ? c : b;
    return {taken.value, taken.slope, true, condition.lower};
  }
  const Interval short_cut = operation == Op::both ? never : always;
  if (condition.is_point() && condition.lower == short_cut.lower) return step(short_cut);
  if (b.value.is_empty()) return condition.is_point() ? Bound{b.value} : step(sometimes);
  return step(condition.is_point() ? truth(b.value) : hull(short_cut, truth(b.value)));
}

Bound unary(Operation operation, const Bound& a) {
  const Interval value = image(operation, a.value);
  if (operation == Op::abs) return kink(a.value, a, {-a.value, -a.slope}, value);
  if (operation >= Op::sign) return step(value);
  return {value, derivative(operation, a.value, value) * a.slope};
}

Bound binary(Operation operation, const Bound& a, const Bound& b, Interval offsets) {
  const auto mixed = [&] {
    return Interval{apply(operation, a.value.lower, b.value.lower),
                    apply(operation, a.value.upper, b.value.upper)};
  };
  switch (operation) {
    case Op::add:
      return bound_of_sum(a, b, offsets);
    case Op::subtract:
      return difference(a, b, offsets);
    case Op::multiply:
      return tightened({a.value * b.value, a.slope * b.value + a.value * b.slope}, a, b,
                       a.middle * b.middle, offsets);
    case Op::divide:
      return quotient(a, b, offsets);
    case Op::power:
      return raised(a, b);
    case Op::atan2:
      return angle(a, b);
    case Op::mod:
      return remainder(a, b, offsets);
    case Op::min:
      return kink(excess(b, a, offsets), a, b, mixed());
    case Op::max:
      return kink(excess(a, b, offsets), a, b, mixed());
    default:
      return step(compare(operation, excess(a, b, offsets)));
  }
}

}  // namespace

Bound bound_operation(Operation operation, const Bound& a, const Bound& b, const Bound& c,
                      Interval offsets) {
  Bound bound{Interval::none()};
  if (!a.value.is_empty()) {
    if (operation >= Op::both) {
      bound = conditional(operation, a, b, c);
    } else if (operand_count(operation) == 1) {
      bound = unary(operation, a);
    } else if (!b.value.is_empty()) {
      bound = binary(operation, a, b, offsets);
    }
  }
  if (bound.slope.is_empty()) bound.slope = Interval::entire();
  bound.middle = apply(operation, a.middle, b.middle, c.middle);
  return bound;
}

}  // namespace rachford
