#pragma once

#include <cstdint>

#include "engines/dual/dual_function.hpp"

namespace rachford {

enum class NewtonEnd {
  converged,  ///< The gradient is down to rounding.
  separated,  ///< The point appears to prove infeasibility.
  stalled,
};

enum class OnSeparation { stop, go_on };

struct Ascent {
  NewtonEnd end = NewtonEnd::stalled;
  /// The y that came nearest to an optimum. At the very edge of feasibility, integration error
  /// alone can lead the later steps far away from it.
  Vector closest;
};

/// Damped semismooth Newton. Moves `point` towards the dual's maximum, and counts its steps.
Ascent maximise(DualPoint& point, std::int64_t& steps,
                OnSeparation separation = OnSeparation::stop);

}  // namespace rachford
