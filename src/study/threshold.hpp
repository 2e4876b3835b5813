#pragma once

#include <cstdint>
#include <string>

#include "io/invocation.hpp"
#include "study/bisection.hpp"

namespace rachford {

struct Threshold {
  std::string parameter;
  Bracket bracket;
  double value = 0;  ///< The middle of the bracket.
  double relative_width = 0;
  bool sharp = false;  ///< The relative width is within certificate.tolerance.
  std::string message;
  std::int64_t solves = 0;
};

/// Collective. `rachford threshold`. Throws InputError unless one end is certified feasible and
/// the other is proved infeasible.
Threshold find_threshold(const Invocation& invocation, const std::string& parameter, double one_end,
                         double other_end);

}  // namespace rachford
