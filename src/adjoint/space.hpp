#pragma once

#include <string>

#include "adjoint/coupling.hpp"
#include "ode/flow.hpp"

namespace rachford {

/// CVODES's tolerances for the solver's basis, close to the least that rounding allows, and for the
/// certificate's, so that it takes other steps and makes other errors.
inline constexpr double solver_tolerance = 2e-15;
inline constexpr double checker_tolerance = 7e-15;

/// The space S of the w = Bᵀp, with an orthonormal basis g_1..g_s and targets d, so that a control
/// meets the conditions exactly when ⟨g_i, u⟩ = d_i. The solver and the certificate each build
/// their own.
///
/// A function on the horizon is a *spectral vector*: for each piece, and in it for each control,
/// the Legendre coefficients of √r u times √width. Its dot product is ∫ Σ r u v.
class AdjointSpace {
 public:
  /// Collective; see Flow.
  AdjointSpace(MPI_Comm comm, const Model& model, std::span<const double> knots, double tolerance);
  AdjointSpace(const AdjointSpace&) = delete;
  AdjointSpace& operator=(const AdjointSpace&) = delete;

  [[nodiscard]] const Model& model() const { return flow_.model(); }
  [[nodiscard]] const Flow& flow() const { return flow_; }
  [[nodiscard]] const Coupling& coupling() const { return *coupling_; }

  [[nodiscard]] Index dimension() const { return basis_.cols(); }
  /// The g_i, as spectral vectors.
  [[nodiscard]] const Matrix& basis() const { return basis_; }
  [[nodiscard]] const Vector& targets() const { return targets_; }
  /// The stacked adjoints (see Coupling) behind the g_i.
  [[nodiscard]] const Matrix& adjoints() const { return adjoints_; }
  /// Orthonormal stacked adjoints with Bᵀp = 0, confirmed by structure.
  [[nodiscard]] const Matrix& blocked() const { return blocked_; }

  /// The right-hand side [−drifts; e]. Its dot product with a stacked adjoint is what ⟨w/r, u⟩
  /// comes to for every u that meets the conditions.
  [[nodiscard]] const Vector& right_side() const { return right_side_; }
  /// How far the target lies along the blocked adjoints, over miss_scale().
  [[nodiscard]] double blocked_miss() const;
  /// The size of the terms in that miss, and of those that leak into it by rounding.
  [[nodiscard]] double miss_scale() const { return miss_scale_; }
  /// Up to this, blocked_miss() may be integration error.
  [[nodiscard]] double miss_threshold() const;

  /// The norm of a control whose effect would be as large as the terms of right_side().
  [[nodiscard]] double cancelling_control() const { return cancelling_control_; }
  /// Of the sampled basis before it was made orthonormal.
  [[nodiscard]] double condition() const { return condition_; }
  /// Why the dimension can't be trusted, or "".
  [[nodiscard]] const std::string& doubt() const { return doubt_; }

  /// Where a piece's coefficients for a control start in a spectral vector.
  [[nodiscard]] Index offset(std::size_t piece, Index control = 0) const {
    return (static_cast<Index>(piece) * model().controls() + control) * legendre::terms;
  }
  /// The spectral vectors of w / r for stacked adjoints.
  [[nodiscard]] Matrix duals_of(const Matrix& stacked) const;
  /// The n × K responses f_k to a control, given as a spectral vector, and to the drift.
  [[nodiscard]] Matrix responses_to(const Vector& control) const;

 private:
  void orthonormalise();

  Flow flow_;
  std::optional<Coupling> coupling_;
  Matrix basis_, adjoints_, blocked_;
  Vector targets_, right_side_;
  double miss_scale_ = 0, cancelling_control_ = 0, condition_ = 1;
  std::string doubt_;
};

}  // namespace rachford
