#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "rachford/result.hpp"
#include "study/bisection.hpp"

namespace rachford {

struct Threshold {
  std::string parameter;
  Straddle bracket;
  double value = 0;  ///< The middle of the bracket.
  double relative_width = 0;
  bool sharp = false;  ///< The relative width is within certificate.tolerance.
  std::string message;
  std::int64_t solves = 0;
};

/// The continuous answer of a problem, as a function of a parameter.
using Family = std::function<Result(double value)>;

const char* verdict_name(Verdict verdict);

/// Throws InputError unless one end is certified feasible and the other is proved infeasible.
Straddle decide_ends(const Family& family, const std::string& parameter, double one_end,
                     double other_end);

/// Bisects from decided ends, less closely for a `general` problem. `on_solve` gets each value's
/// number in the search, and its verdict.
Threshold find_threshold(const Family& family, const std::string& parameter, const Straddle& start,
                         bool general, double tolerance,
                         const std::function<void(std::int64_t, double, Verdict)>& on_solve);

}  // namespace rachford
