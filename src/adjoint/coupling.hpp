#pragma once

#include <optional>
#include <vector>

#include "algebra/factor.hpp"
#include "ode/flow.hpp"

namespace rachford {

/// Joins segments and conditions: the block-bidiagonal system for the states at the knots,
///
///     x_{k+1} − Φ_k x_k = f_k,      Σ_j E_j x(t_j) = e,
///
/// eliminated from the far end by orthogonal steps. No transition matrices are ever multiplied.
///
/// A stacked adjoint is [p_0; ...; p_{K−1}; ν], with p_k the adjoint just before the end of segment
/// k and ν the conditions' multipliers. It satisfies p_{k−1} = Φ_kᵀ p_k + E_kᵀ ν, with p = 0
/// outside the horizon, and so Σ p_kᵀ f_k = νᵀ e whenever the system can be solved.
class Coupling {
 public:
  explicit Coupling(const Flow& flow);

  /// An orthonormal basis of the stacked adjoints.
  [[nodiscard]] Matrix adjoints() const;

  /// The least-squares states, n × (K + 1), for the n × K forced responses f. Conditions on x(t0)
  /// alone hold exactly, so that an infeasible problem's control sets out from where it was told
  /// to.
  [[nodiscard]] Matrix states(const Matrix& forced) const;

  /// How many directions of x_0 the conditions leave open.
  [[nodiscard]] Index undetermined() const { return start_->null_space().cols(); }
  /// True if such a direction may only seem open, because it dies out before a condition sees it.
  [[nodiscard]] bool is_doubtful() const;

 private:
  /// What eliminating x_{k+1} leaves: R x_{k+1} + on_state x_k + on_conditions Σ_{j ≤ k} E_j x_j.
  struct Step {
    Qr qr;
    Matrix on_state, on_conditions;
  };

  [[nodiscard]] Matrix substitute(const Vector& start, const Matrix& reduced) const;

  const Flow& flow_;
  Index n_, q_;
  std::vector<const Conditions::Block*> blocks_;  // Per knot, or null.
  std::vector<Step> steps_;
  std::optional<RankRevealingQr> start_;  // What is left: q equations for x_0.
};

}  // namespace rachford
