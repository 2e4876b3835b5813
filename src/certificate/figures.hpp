#pragma once

#include "certificate/trajectory.hpp"

namespace rachford {

/// The certificate's measurements of one answer. Norms of controls are √∫ Σ r v².
class Figures {
 public:
  Figures(const Answer& answer, const Trajectory& path);

  /// The distance from u to 𝒜: ‖R⁻ᵀρ‖, with ρ what x misses of its continuation and conditions.
  [[nodiscard]] double distance() const { return distance_; }
  /// What integration error may add to distance().
  [[nodiscard]] double distance_error() const { return distance_error_; }
  /// ‖u‖, or where u = 0 the least control that would match the terms that cancel.
  [[nodiscard]] double reference_norm() const { return reference_norm_; }
  /// The distance from w / r to S over its norm, or p's own defect if that is larger.
  [[nodiscard]] double adjoint_residual() const { return adjoint_residual_; }
  /// νᵀe − ∫ pᵀc, which is ⟨w / r, u⟩ for every u in 𝒜.
  [[nodiscard]] double pairing() const { return pairing_; }
  /// Each state's size over the horizon, with a floor for one that only rounding moves.
  [[nodiscard]] const Vector& state_sizes() const { return state_sizes_; }
  /// How far the witness's states are from being one trajectory that meets the conditions.
  [[nodiscard]] double state_mismatch() const { return state_mismatch_; }
  /// The worst unmendable_departure(), over its state's size.
  [[nodiscard]] double departure() const { return departure_; }

 private:
  double departure_ = 0;
  double distance_, distance_error_, reference_norm_, adjoint_residual_, pairing_, state_mismatch_;
  Vector state_sizes_;
};

/// a / b, with 0 / 0 = 0.
inline double ratio(double a, double b) { return a == 0 ? 0 : a / b; }

/// The larger, or NaN if either is.
inline double worse(double a, double b) { return a >= b || a != a ? a : b; }

}  // namespace rachford
