#pragma once

#include "engines/elements/scales.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// DR holds a row at its nodes, and between them exceeds it by the grid's error, which no
/// certificate allows. This adds the least change of the control that keeps the conditions, and
/// takes each row inside its bound wherever it has a multiplier. J grows by that times the move.
/// `margins` has the move of each of the model's rows, and then of each of its points.
Witness moved_inside(Witness witness, const QuadraticModel& model, const Scales& scales,
                     const Vector& margins);

}  // namespace rachford
