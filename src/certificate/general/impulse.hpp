#pragma once

#include <string>

#include "certificate/general/trajectory.hpp"

namespace rachford {

/// Names a control without weight or bound whose optimum is an impulse, and the time; or "". No
/// function attains that optimum, however near a spike comes to it.
std::string impulse_fault(const ElementTrajectory& trajectory);

}  // namespace rachford
