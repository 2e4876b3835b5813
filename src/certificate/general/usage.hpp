#pragma once

#include "certificate/general/trajectory.hpp"

namespace rachford {

/// A bound on ∫ |u| dt for one control of the optimum, from what it would cost or from how far it
/// would drive a bounded state; or infinity. `above_floor` is its part's cost_above_floor().
double max_usage(const ElementTrajectory& trajectory, Index control, double above_floor);

}  // namespace rachford
