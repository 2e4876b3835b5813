#pragma once

#include "certificate/general/measure.hpp"

namespace rachford {

/// J minus the dual's lower bound, as a sum of local terms that are each at least 0:
///
///     ½ ‖z − ẑ‖²_H + ½ ‖δ − δ̂‖²_Qf + ∫ slack d|η| + ∫ (fuel · |u| − σ · u) dt.
struct Gap {
  double value = 0;
  Vector blame;  ///< Per element. Where a row is broken, its term counts in size.
  /// ∫ |N (û − the û that the adjoint was integrated with)| dt: a further defect of p, n × K.
  Matrix leftover;
};

/// Chooses the dual's control so that it is exactly stationary, and sets each span's `unclipped`.
Gap duality_gap(Course& course, const std::vector<Atom>& atoms);

}  // namespace rachford
