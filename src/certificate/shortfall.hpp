#pragma once

#include "certificate/answer.hpp"

namespace rachford {

/// A unit combination of the user's states that no control moves, and the target's miss along it.
struct Shortfall {
  Vector direction;
  double miss = 0;
};

/// For an unreachable claim whose control leads to `end_state`, in the model's units.
Shortfall find_shortfall(const Answer& answer, const Vector& end_state);

}  // namespace rachford
