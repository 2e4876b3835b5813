#pragma once

#include <string>

#include "certificate/general/adjoint.hpp"
#include "certificate/general/cost.hpp"

namespace rachford {

/// J minus the dual's lower bound, as a sum of local terms that are each at least 0:
///
///     ½ ‖z − ẑ‖²_H + ½ ‖δ − δ̂‖²_Qf + Σ ∫ g(y) + g*(η) − η y dt,
///
/// with one g for each control and each row. Where a row is broken, its term counts in size.
struct Gap {
  Matrix indicators;  ///< parts × K
  /// ∫ |N (û − the û that the adjoint was integrated with)| dt: a further defect of p, n × K.
  Matrix leftover;
  /// Per part, why the sum is no bound after all, or "".
  std::vector<std::string> faults;
};

/// Chooses the dual's control so that it is exactly stationary, and sets each span's `unclipped`.
Gap duality_gap(ElementTrajectory& trajectory, const Adjoint& adjoint, const Cost& cost);

}  // namespace rachford
