#pragma once

#include <string>

#include "certificate/general/gap.hpp"

namespace rachford {

/// What the defects of p and x take off the lower bound. The rows are the model's parts.
struct DefectCharges {
  /// parts × K: each defect of p, times how far the optimum's state may lie from ours there.
  Matrix of_adjoint;
  Vector of_states;  ///< The jumps of x and its misses of the conditions, times p and ν.
  Vector of_errors;  ///< The bound on x's error, and the fit's, times p.
  /// Where nothing limits how far the optimum's start may lie from ours, p(t0) over its terms.
  Vector start_residuals;
};

/// `max_gaps` are the most that each part's gap may be, in the units of J. A control can't lie
/// further from the optimum's than its weight allows for that.
DefectCharges charge_defects(const ElementTrajectory& trajectory, const Adjoint& adjoint,
                             const Gap& gap, const Cost& cost, const Vector& max_gaps);

}  // namespace rachford
