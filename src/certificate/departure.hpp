#pragma once

#include "certificate/trajectory.hpp"

namespace rachford {

/// Per state, how far the witness strays from the real trajectory where no control could mend that.
/// An unstable state that no control moves, or none yet, can grow from rounding to any target with
/// no defect in any one segment.
Vector unmendable_departure(const Answer& answer, const Trajectory& path);

}  // namespace rachford
