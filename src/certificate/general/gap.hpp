#pragma once

#include "certificate/general/measure.hpp"

namespace rachford {

/// The cost of a course.
struct Cost {
  CostParts parts;
  Vector energies;  ///< ½ ∫ Rᵢᵢ uᵢ²
  double total = 0;
  /// What a gap is relative to: the sum of the absolute parts or, where they vanish, the size of
  /// the terms that cancel.
  double size = 0;
  double misfit = 0;  ///< What the fit of the cost's data may add.
};
Cost cost_of(const Course& course);

/// J minus the dual's lower bound, as a sum of local terms that are each at least 0:
///
///     ½ ‖z − ẑ‖²_H + ½ ‖δ − δ̂‖²_Qf + ∫ slack d|η|.
struct Gap {
  double value = 0;
  Vector blame;  ///< Per element. Where a row is broken, its term counts in size.
  /// ∫ |N (û − the û that the adjoint was integrated with)| dt: a further defect of p, n × K.
  Matrix leftover;
};

/// Chooses the dual's control so that it is exactly stationary, and sets each span's `unclipped`.
Gap duality_gap(Course& course, const std::vector<Atom>& atoms);

/// Per state, how far a control of unit norm moves it directly, in the user's units.
Vector unit_reach(const Course& course);
/// The largest of those, in the model's units.
double largest_gain(const Course& course);

}  // namespace rachford
