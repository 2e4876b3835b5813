#pragma once

#include <vector>

#include "certificate/general/trajectory.hpp"
#include "model/schedule.hpp"

namespace rachford {

/// Where each control rests. The dual tells that best for a control with a weight, and the control
/// itself for one that may jump. It is empty for a proof of infeasibility, and decides no verdict.
Schedule schedule_of(const ElementTrajectory& trajectory);

std::vector<std::vector<double>> switching_times(const Schedule& schedule, double t0);

}  // namespace rachford
