#pragma once

#include <optional>
#include <vector>

#include "ode/flow.hpp"

namespace rachford {

/// Stacked adjoints, with a bound on how far each entry lies from that of an exact adjoint.
///
/// A stacked adjoint is [p_0; ...; p_{K−1}; ν], with p_k the adjoint just before the end of segment
/// k and ν the conditions' multipliers. It satisfies p_{k−1} = Φ_kᵀ p_k + E_kᵀ ν, with p = 0
/// outside the horizon, and so Σ p_kᵀ f_k = νᵀ e whenever x_{k+1} = Φ_k x_k + f_k meets the
/// conditions.
struct AdjointBasis {
  Matrix columns;
  Matrix errors;  ///< 0 where an entry is exact, as where it is zero by structure.
  /// If not empty, the columns are a permuted unit triangle in these rows.
  std::vector<Index> unit_rows = {};
  bool is_shot = false;  ///< Otherwise entries are good only next to their column's largest.
  double growth = 0;     ///< The largest entry on the way, before any cancelled at a free start.

  [[nodiscard]] Index size() const { return columns.cols(); }
  /// The combinations that the columns of `weights` give, with the rounding of those sums.
  [[nodiscard]] AdjointBasis combined(const Matrix& weights) const;
  /// The weights of the combination nearest to a stacked adjoint.
  [[nodiscard]] Vector coordinates_of(const Vector& adjoint) const;
};

/// One adjoint for each condition after the start, run backward from it, and combined so as to
/// vanish where the start is free. Each entry is then good to its own size, however small, and
/// zeros stay exact. Empty if they overflow, or the start's rows or its free part are degenerate.
std::optional<AdjointBasis> shoot_adjoints(const Flow& flow);

/// The states at the knots, run forward from `start` under the n × K responses f. Each is good to
/// its own size, and is put on any condition that names it alone. Empty if they miss the targets
/// `e` by more than rounding.
std::optional<Matrix> shoot_states(const Flow& flow, const Vector& start, const Matrix& forced,
                                   const Vector& e);

/// Per knot, the conditions that speak of that time, or null.
std::vector<const Conditions::Block*> blocks_by_knot(const Flow& flow);

}  // namespace rachford
