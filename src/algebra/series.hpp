#pragma once

#include <span>

#include "algebra/legendre.hpp"

namespace rachford::legendre {

/// Evaluates each column of coefficients at each ξ. `values` gets the columns' values at the first
/// ξ, then those at the second, and so on. A constant, also an infinite one, comes out exactly.
void evaluate_columns(const MatrixView& series, std::span<const double> xi, double* values);

}  // namespace rachford::legendre
