#pragma once

#include "certificate/figures.hpp"

namespace rachford {

/// How much of the available room it takes to mend the answer's defects, and any error in them. At
/// 1 or less, a control within the bounds and near u meets the conditions exactly.
///
/// The room is what each control has left to its bounds. A control at a bound has none, however
/// cheap it is, so the figure depends on neither r nor the units. Where the controls have no room,
/// as under equal bounds, a condition may give way by the integration error of its own terms.
double room_needed(const Answer& answer, const Trajectory& path, const Figures& figures,
                   double tolerance);

}  // namespace rachford
