#pragma once

#include "model/quadratic_model.hpp"

namespace rachford {

/// How far the programs loosen the bounds of the rows without u, as 2 × rows: the lower and the
/// upper ones. The certificate knows nothing of this, and judges by the bounds as they are.
struct Give {
  /// Lets in a fixed start that lies outside a bound. It is 0 unless all such excesses are so
  /// slight that they may pass for rounding.
  Matrix for_start;
  /// A part of the rounding that the states' origin leaves in each row. It opens an interior where
  /// the bounds leave none, in which the multipliers would grow without end.
  Matrix for_origin;
};

Give give_of(const QuadraticModel& model);

}  // namespace rachford
