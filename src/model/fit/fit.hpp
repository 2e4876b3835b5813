#pragma once

#include <vector>

#include "model/coefficients.hpp"

namespace rachford {

/// An interval on which every entry of the data is one polynomial. Times are elapsed: t − t0.
struct Cell {
  double begin = 0, end = 0;
  int stretch = 0;  ///< Which interval between breaks it lies in.
  Matrix series;    ///< Legendre coefficients, one column per varying entry.
  /// Per varying entry, the most that it differs from the user's own function at times that the
  /// fit never used. The certificate counts this among its errors.
  Vector misfit = {};
};

/// Fits the `varying` entries by adaptive piecewise polynomials, between the absolute times
/// `stretch_ends`, to double precision of their size on each cell. Throws InputError for a bad
/// value, a jump or a pole.
std::vector<Cell> fit_cells(const Problem& problem, const Coefficients& layout,
                            const std::vector<Index>& varying,
                            const std::vector<double>& stretch_ends);

}  // namespace rachford
