#pragma once

#include <vector>

#include "certificate/general/trajectory.hpp"

namespace rachford {

/// When each control comes to rest, or leaves it. The dual tells that best for a control with a
/// weight, and the control itself for one that may jump. There are none for a proof of
/// infeasibility, and they decide no verdict.
std::vector<std::vector<double>> switching_times(const ElementTrajectory& trajectory);

}  // namespace rachford
