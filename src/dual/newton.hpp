#pragma once

#include <cstdint>

#include "dual/dual_function.hpp"

namespace rachford {

enum class NewtonEnd {
  converged,  ///< The gradient is down to rounding.
  separated,  ///< The point appears to prove infeasibility.
  stalled,
};

enum class Separation { stops, is_ignored };

/// Damped semismooth Newton. Moves `point` towards the dual's maximum, and counts its steps.
NewtonEnd maximise(DualPoint& point, std::int64_t& steps,
                   Separation separation = Separation::stops);

}  // namespace rachford
