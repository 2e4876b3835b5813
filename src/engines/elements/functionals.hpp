#pragma once

#include "engines/elements/element.hpp"

namespace rachford {

enum class Hold {
  inner,     ///< Every Bernstein coefficient of each row, so that it holds at every instant.
  outer,     ///< Each row's averages against Bernstein polynomials, and its values at the knots.
  conflict,  ///< As `outer`, with no cost but the violations.
};

/// The functionals of a row on an element that a program holds, on its state_terms coefficients.
struct Functionals {
  Matrix matrix;
  int count =
      0;  ///< How many of the first are coefficients or averages. Any others are its two ends.
  /// Between the multipliers of those, and the Bernstein coefficients of their density over a unit
  /// width. Only averages have a density of their own.
  Matrix from_density, to_density;
};

/// One for each of a row's functionals.
using RowValues = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, state_terms>;

const Functionals& functionals(const QuadraticModel& model, const Element& element, Index row,
                               Hold hold);

/// Those of a control with constant bounds.
const Functionals& control_functionals(const Element& element, Hold hold);

}  // namespace rachford
