#pragma once

#include "algebra/legendre.hpp"

namespace rachford {

/// The most nodes that a soft term has on one stretch.
inline constexpr Index full_order = 8;

struct GaussRule {
  Vector nodes, weights;  ///< On −1 ≤ ξ ≤ 1, and summing to 1.
  Matrix basis;           ///< The first Legendre polynomials, with a row for each node.
  /// A column for each node. It takes a function at legendre::tables().nodes to the value there of
  /// its projection on those polynomials.
  Matrix kernels = {};
};

/// For 1 to full_order nodes.
const GaussRule& gauss_rule(Index order);

}  // namespace rachford
