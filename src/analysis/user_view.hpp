#pragma once

#include "certificate/common/judgement.hpp"
#include "certificate/general/row_sides.hpp"

namespace rachford {

/// The largest excess over a soft side, or the largest value for a peak, of the row as the user
/// gave it. It comes from x and u, and not from the slack that stands for it.
double extreme_of(const ElementTrajectory& trajectory, const RowSide& side);

/// Leaves out of a judgement what the StandardForm has added. The samples, the reports and the
/// witness stay as they are.
void keep_users_entries(const QuadraticModel& model, Judgement& judgement);

}  // namespace rachford
