#pragma once

#include "certificate/general/trajectory.hpp"

namespace rachford {

/// The cost of a trajectory. The vectors have an entry for each of the model's parts.
struct Cost {
  CostParts parts;
  Vector energies;  ///< Per control of the user's, ½ ∫ Rᵢᵢ uᵢ².
  double total = 0;
  Vector quadratic;  ///< The terms with a weight.
  Vector terms;      ///< The integrals of all terms in absolute value.
  /// The same with the states measured from their origin, which leaves out a constant.
  Vector moving_terms;
  /// What rounding may add to J. Where some terms stand clear of theirs, it is theirs alone, so
  /// that a huge price on something that stays at 0 widens nothing.
  Vector rounding;
  Vector misfit;               ///< What the fit of the cost's data may add.
  std::vector<bool> vanishes;  ///< Whether no term stands clear of its rounding.
};

/// The spans must hold w. In a quadratic term, x and u are known to the `resolution` of their
/// terms.
Cost cost_of(const ElementTrajectory& trajectory, double resolution);

/// Per part, how far the cost lies above the sum of the least that each of its terms can be within
/// the ImpliedBounds. That sum is a lower bound on the optimum, which needs no multipliers.
Vector cost_above_floor(const ElementTrajectory& trajectory, const Cost& cost);

}  // namespace rachford
