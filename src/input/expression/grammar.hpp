#pragma once

#include <span>
#include <string>

#include "input/expression/operation.hpp"

namespace rachford {

/// Receives a formula's operations in the order of evaluation. Its values are handles that the
/// writer itself gives out.
class TapeWriter {
 public:
  virtual ~TapeWriter() = default;
  virtual int record(Operation operation, int a, int b, int c) = 0;
  virtual int call(int function, std::span<const double> arguments) = 0;
};

/// Has muparser parse `formula`, and returns the handle of the result. In a formula, every value is
/// a handle in digits, a call is `f(function,arguments)`, and `c ? a : b` is `c #(a)$ b`, because
/// muparser would take one branch of its own ?: and never show us the other.
int trace(const std::string& formula, TapeWriter& writer);

}  // namespace rachford
