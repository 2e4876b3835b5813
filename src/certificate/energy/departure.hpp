#pragma once

#include "certificate/energy/figures.hpp"

namespace rachford {

/// How far the witness strays from the real trajectory in the part of the state that no control
/// moves, over that part's size. If it is unstable, it can grow from rounding to any target with no
/// defect in any one segment.
double unmendable_departure(const Answer& answer, const Trajectory& path, const Figures& figures);

}  // namespace rachford
