#pragma once

#include "certificate/general/control_gap.hpp"

namespace rachford {

/// Adds the gap's terms for the controls that N or R tie to other entries of (x, u), and sets their
/// `unclipped`. With a cross term, those include the states'.
void add_coupled_gap(ElementTrajectory& trajectory, ControlGaps& controls, Gap& gap);

}  // namespace rachford
