#pragma once

#include <cstdint>
#include <span>
#include <string_view>

namespace rachford {

/// The order matters: ranges of it are tested with <.
// clang-format off
enum class Operation : std::uint8_t {
  constant, time,
  // One operand.
  table, negate, sin, cos, tan, asin, acos, atan, sinh, cosh, tanh, asinh, acosh, atanh, erf,
  exp, log, log10, log2, sqrt, abs, sign, floor, ceil, round,
  // Two operands.
  add, subtract, multiply, divide, power, atan2, mod, min, max,
  less, less_equal, equal, not_equal, both, either,
  // Three operands.
  select,
};
// clang-format on

constexpr int operand_count(Operation operation) {
  if (operation < Operation::table) return 0;
  if (operation < Operation::add) return 1;
  return operation < Operation::select ? 2 : 3;
}

struct NamedFunction {
  std::string_view name;
  Operation operation;
};

std::span<const NamedFunction> named_functions();

/// The k in mod(a, b) = a − k b.
double whole_quotient(double a, double b);

/// For all but `constant`, `time` and `table`. A NaN operand gives NaN, also in comparisons, unless
/// it is on the side of ?:, && or || that is not taken.
double apply(Operation operation, double a, double b = 0, double c = 0);

}  // namespace rachford
