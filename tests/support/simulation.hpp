#pragma once

#include "rachford/rachford.hpp"

namespace rachford::test {

/// What a stored control does to a problem, by Runge and Kutta's rule. It shares no code with the
/// library.
struct Simulation {
  double objective = 0;
  double terms = 0;   ///< The integrals of the cost's terms in absolute value.
  double excess = 0;  ///< The most that a bound or the end is missed by, over that signal's range.
};

/// `problem` has a fixed start, diagonal weights given entry by entry, prices, and bounds on its
/// controls and states. The witness may have more controls than it, after its own.
Simulation simulate(const Problem& problem, const Witness& witness);

}  // namespace rachford::test
