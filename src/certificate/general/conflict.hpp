#pragma once

#include "certificate/general/measure.hpp"
#include "certificate/general/violation.hpp"

namespace rachford {

/// Every feasible course has νᵀe − ∫ pᵀc − ∫ bound dη ≤ ∫ (w − Dᵀη) · u dt, for the adjoint that ν
/// and η give without the cost. So the problem is infeasible if the left side, less its error,
/// exceeds the most that the right can be in the box. Fills in the proof's figures and conflict,
/// and returns why it fails, or "".
std::string judge_conflict(const Course& course, const std::vector<Atom>& atoms,
                           const AdjointSweep& sweep, const Violation& violation, Result& result);

}  // namespace rachford
