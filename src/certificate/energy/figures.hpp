#pragma once

#include "certificate/common/judgement.hpp"
#include "certificate/energy/trajectory.hpp"

namespace rachford {

/// The certificate's measurements of one answer. Norms of controls are √∫ Σ r v².
class Figures {
 public:
  /// A `given` control doesn't follow from p, and has no adjoint_residual(), pairing() or
  /// repeatability().
  enum class Control { from_adjoint, given };

  /// `least_norm` is a floor for reference_norm(), and `least_size` one for the largest state.
  Figures(const Answer& answer, const Trajectory& path, double least_norm = 0,
          double least_size = 0, Control control_is = Control::from_adjoint);

  /// What x misses of its continuation and of the conditions, stacked like an adjoint.
  [[nodiscard]] const Vector& defects() const { return defects_; }
  /// What rounding, and the fit of the data, may add to each of those unseen.
  [[nodiscard]] const Vector& unseen() const { return unseen_; }

  /// The distance from u to 𝒜: the defects, weighed by the orthonormal adjoints.
  [[nodiscard]] double distance() const { return distance_; }
  /// What unseen() may add to it, with how far u may lie outside the user's own bounds.
  [[nodiscard]] double distance_error() const { return distance_error_; }
  /// The part of distance_error() that comes from the fit.
  [[nodiscard]] double fit_error() const { return fit_error_; }
  /// ‖u‖, or where u = 0 the least control that would match the terms that cancel.
  [[nodiscard]] double reference_norm() const { return reference_norm_; }
  [[nodiscard]] double least_norm() const { return least_norm_; }
  /// The distance from w / r to S over its norm, or p's own defect if that is larger.
  [[nodiscard]] double adjoint_residual() const { return adjoint_residual_; }
  /// νᵀe − ∫ pᵀc, which is ⟨w / r, u⟩ for every u in 𝒜.
  [[nodiscard]] double pairing() const { return pairing_; }
  /// Each state's size over the horizon, with a floor for one that only rounding moves.
  [[nodiscard]] const Vector& state_sizes() const { return state_sizes_; }
  /// How far the witness's states are from being one trajectory that meets the conditions.
  [[nodiscard]] double state_mismatch() const { return state_mismatch_; }
  /// How far another integration of the same witness may differ, relative to u and x.
  [[nodiscard]] double repeatability() const { return repeatability_; }

 private:
  void measure_errors(const Answer& answer, const Trajectory& path);
  void measure_states(const Answer& answer, const Trajectory& path, double least_size);

  Vector defects_, unseen_, state_sizes_;
  double least_norm_;
  double distance_ = 0, distance_error_ = 0, fit_error_ = 0, reference_norm_ = 0;
  double adjoint_residual_ = 0, pairing_ = 0, state_mismatch_ = 0, repeatability_ = 0;
};

/// n × (K + 1): 1 where a chain of nonzero entries leads to a state from the start, the drift, or a
/// control whose `norms` on the pieces are not zero. The rest are exactly zero.
Matrix excited_states(const Flow& flow, const Vector& start, const Matrix& norms);

/// Orthogonal elimination leaves a state that only rounding moves with some 1e-15 of the largest
/// one. Below this share of that, a state is therefore measured against the share.
inline constexpr double least_state_share = 1e-5;

}  // namespace rachford
