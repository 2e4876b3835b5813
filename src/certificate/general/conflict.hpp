#pragma once

#include <string>

#include "certificate/general/adjoint.hpp"
#include "certificate/general/violation.hpp"

namespace rachford {

/// Every feasible trajectory has νᵀe − ∫ pᵀc − ∫ bound dη ≤ ∫ (w − Dᵀη) · u dt, for the adjoint
/// that ν and η give without the cost. So the problem is infeasible if the left side, less its
/// error, exceeds the most that the right can be within the controls' ImpliedBounds. Fills in the
/// proof's figures and conflict, and returns why it fails, or "".
std::string judge_conflict(const ElementTrajectory& trajectory, const Adjoint& adjoint,
                           const Violation& violation, Result& result);

}  // namespace rachford
