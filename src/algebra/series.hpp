#pragma once

#include <span>

#include "algebra/legendre.hpp"

namespace rachford::legendre {

/// Evaluates each column of coefficients at each ξ. `values` gets the columns' values at the first
/// ξ, then those at the second, and so on. A constant, also an infinite one, comes out exactly.
void evaluate_columns(const MatrixView& series, std::span<const double> xi, double* values);

/// The arguments of evaluate_columns(), for columns that lie `stride` apart.
struct Evaluation {
  const double* series;
  Index columns, stride;
  double* values;
};

/// Several of those at the same points, which then need the recurrence once.
void evaluate_all(std::span<const Evaluation> evaluations, std::span<const double> xi);

}  // namespace rachford::legendre
