#pragma once

#include <vector>

#include "certificate/general/trajectory.hpp"
#include "model/schedule.hpp"

namespace rachford {

/// The phases of a control that may jump, read from its Bernstein coefficients. A brief passage
/// from one level to another counts as the jump that has the same integral.
std::vector<Phase> phases_between_jumps(const ElementTrajectory& trajectory, Index control);

}  // namespace rachford
