#pragma once

#include <cstdint>
#include <vector>

#include "engines/elements/chain.hpp"

namespace rachford {

/// sign × row ≤ bound, or = bound, for a row of about unit size. It may be broken at a price per
/// unit, so every program has an interior, however its rows repeat or contradict each other.
struct RowLimit {
  Index row = 0;
  double sign = 1, bound = 0;
  bool equal = false;
  double price = 0;
  /// Its share of the barrier. On a graded mesh, equal shares would bend the central path at each
  /// width in turn.
  double share = 1;
  /// For a row on which the cost has no curvature, one of the usual size. Shares of it damp the
  /// steps, which rounding alone would otherwise make long.
  double damping = 0;
  bool one_sided = false;  ///< Whether nothing keeps the state from running away from it.
};

struct ProgramSolution {
  ChainPoint point;
  Vector multipliers;  ///< One per limit.
  Vector excesses;     ///< sign × row − bound
  Vector gradient;     ///< Of the Lagrangian. It is not zero where the start is fixed.
};

/// Mehrotra's primal-dual method, until the complementarity sums to `tolerance` or stops falling.
/// The cost should be of about unit size.
ProgramSolution solve_program(const Chain& chain, const std::vector<RowLimit>& limits,
                              double tolerance, std::int64_t& steps);

/// A weight that holds a row of unit size to rounding, against a cost of unit size.
inline constexpr double heaviest_weight = 1e15;

}  // namespace rachford
