#pragma once

#include <vector>

#include "certificate/general/trajectory.hpp"
#include "model/level.hpp"

namespace rachford {

/// A stretch of time that a control spends at one level. It lasts until the next one begins.
struct Phase {
  double begin = 0;  ///< Elapsed.
  Level level = Level::free;
  bool is_switch = true;  ///< Whether the user is told of its beginning.
};

/// The phases of a control that may jump, read from its Bernstein coefficients. A brief passage
/// from one level to another counts as the jump that has the same integral.
std::vector<Phase> phases_between_jumps(const ElementTrajectory& trajectory, Index control);

}  // namespace rachford
