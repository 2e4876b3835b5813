#include "input/expression/operation.hpp"

#include <algorithm>
#include <cmath>

#include "runtime/numbers.hpp"

namespace rachford {
namespace {

using Op = Operation;

constexpr NamedFunction functions[] = {
    {"sin", Op::sin},     {"cos", Op::cos},     {"tan", Op::tan},     {"asin", Op::asin},
    {"acos", Op::acos},   {"atan", Op::atan},   {"sinh", Op::sinh},   {"cosh", Op::cosh},
    {"tanh", Op::tanh},   {"asinh", Op::asinh}, {"acosh", Op::acosh}, {"atanh", Op::atanh},
    {"erf", Op::erf},     {"exp", Op::exp},     {"log", Op::log},     {"ln", Op::log},
    {"log10", Op::log10}, {"log2", Op::log2},   {"sqrt", Op::sqrt},   {"abs", Op::abs},
    {"sign", Op::sign},   {"floor", Op::floor}, {"ceil", Op::ceil},   {"round", Op::round},
    {"pow", Op::power},   {"mod", Op::mod},     {"min", Op::min},     {"max", Op::max},
    {"atan2", Op::atan2}};

double raise(double base, double exponent) {
  if (exponent == 2) return base * base;
  // std::pow makes an exception for −∞.
  return base < 0 && exponent != std::floor(exponent) ? not_a_number : std::pow(base, exponent);
}

}  // namespace

std::span<const NamedFunction> named_functions() { return functions; }

double whole_quotient(double a, double b) { return std::floor(a / b); }

double apply(Operation operation, double a, double b, double c) {
  if (std::isnan(a)) return a;
  if (operation == Op::select) return a != 0 ? b : c;
  if (operation == Op::both && a == 0) return 0;
  if (operation == Op::either && a != 0) return 1;
  if (std::isnan(b)) return b;
  // clang-format off
  switch (operation) {
    case Op::negate: return -a;
    case Op::sin: return std::sin(a);
    case Op::cos: return std::cos(a);
    case Op::tan: return std::tan(a);
    case Op::asin: return std::asin(a);
    case Op::acos: return std::acos(a);
    case Op::atan: return std::atan(a);
    case Op::sinh: return std::sinh(a);
    case Op::cosh: return std::cosh(a);
    case Op::tanh: return std::tanh(a);
    case Op::asinh: return std::asinh(a);
    case Op::acosh: return std::acosh(a);
    case Op::atanh: return std::atanh(a);
    case Op::erf: return std::erf(a);
    case Op::exp: return std::exp(a);
    case Op::log: return std::log(a);
    case Op::log10: return std::log10(a);
    case Op::log2: return std::log2(a);
    case Op::sqrt: return std::sqrt(a);
    case Op::abs: return std::abs(a);
    case Op::sign: return (a > 0) - (a < 0);
    case Op::floor: return std::floor(a);
    case Op::ceil: return std::ceil(a);
    case Op::round: return std::round(a);
    case Op::add: return a + b;
    case Op::subtract: return a - b;
    case Op::multiply: return a * b;
    // Adding 0 turns −0 into +0, since intervals have only one zero.
    case Op::divide: return a / (b + 0.0);
    case Op::power: return raise(a + 0.0, b);
    case Op::atan2: return std::atan2(a + 0.0, b + 0.0);
    case Op::mod: return std::clamp(a - whole_quotient(a, b) * b, std::min(b, 0.0), std::max(b, 0.0));
    case Op::min: return std::min(a, b);
    case Op::max: return std::max(a, b);
    case Op::less: return a < b;
    case Op::less_equal: return a <= b;
    case Op::equal: return a == b;
    case Op::not_equal: return a != b;
    case Op::both: case Op::either: return b != 0;
    default: return not_a_number;
  }
  // clang-format on
}

}  // namespace rachford
