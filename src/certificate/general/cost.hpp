#pragma once

#include "certificate/general/course.hpp"

namespace rachford {

/// The cost of a course.
struct Cost {
  CostParts parts;
  Vector energies;  ///< ½ ∫ Rᵢᵢ uᵢ²
  double total = 0;
  /// What a gap is relative to: the sum of the absolute parts or, where they vanish, the size of
  /// the terms that cancel.
  double size = 0;
  /// The norm of a control that costs as much, or of the largest that the bounds allow.
  double norm = 0;
  double misfit = 0;  ///< What the fit of the cost's data may add.
};
Cost cost_of(const Course& course);

/// Per state, how far a control of unit norm moves it directly, in the user's units.
Vector unit_reach(const Course& course);
/// The largest of those, in the model's units.
double largest_gain(const Course& course);

}  // namespace rachford
