#pragma once

#include <optional>
#include <vector>

#include "adjoint/basis.hpp"
#include "algebra/factor.hpp"

namespace rachford {

/// Joins segments and conditions: the block-bidiagonal system for the states at the knots,
///
///     x_{k+1} − Φ_k x_k = f_k,      Σ_j E_j x(t_j) = e,
///
/// eliminated from the far end by orthogonal steps. No transition matrices are ever multiplied, so
/// growth does no harm, but results are good only next to their largest entry.
class Coupling {
 public:
  explicit Coupling(const Flow& flow);

  /// An orthonormal basis of the stacked adjoints.
  [[nodiscard]] AdjointBasis adjoints() const;

  /// The least-squares states, n × (K + 1), for the n × K forced responses f and the targets e.
  /// Conditions on x(t0) alone hold exactly, so that an infeasible problem's control sets out from
  /// where it was told to.
  [[nodiscard]] Matrix states(const Matrix& forced, const Vector& e) const;
  /// The nearest state to `x` that meets the conditions on x(t0) alone.
  [[nodiscard]] Vector onto_start(const Vector& x, const Vector& e) const;

  /// How many directions of x_0 the conditions leave open.
  [[nodiscard]] Index undetermined() const { return start_->null_space().cols(); }
  /// True if such a direction may only seem open, because a condition sees little of it.
  [[nodiscard]] bool is_doubtful() const;

 private:
  /// What eliminating x_{k+1} leaves: R x_{k+1} + on_state x_k + on_conditions Σ_{j ≤ k} E_j x_j.
  struct Step {
    Qr qr;
    Matrix on_state, on_conditions;
  };

  [[nodiscard]] Matrix substitute(const Vector& start, const Matrix& reduced) const;
  [[nodiscard]] bool is_open_by_structure(const Vector& direction) const;

  const Flow& flow_;
  Index n_, q_;
  std::vector<const Conditions::Block*> blocks_;  // Per knot, or null.
  std::vector<Step> steps_;
  std::optional<RankRevealingQr> start_;  // What is left: q equations for x_0.
  std::optional<RankRevealingQr> own_;    // The conditions on x_0 alone.
  std::vector<Index> own_rows_;           // Where those are among all conditions.
  Matrix open_;                           // The directions of x_0 that those leave free.
};

}  // namespace rachford
