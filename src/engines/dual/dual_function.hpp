#pragma once

#include "adjoint/control.hpp"

namespace rachford {

/// The sizes at which each entry of the dual's gradient is rounded. Controls may differ by any
/// factor in size, so no one norm will do.
struct GradientTerms {
  Vector of_control;  ///< The targets and the moments, which cancel in the gradient.
  Vector of_dual;     ///< The terms that cancel in w, where the control follows it.
};

/// The concave dual of (P), less a penalty, at w / r = Σ y_i g_i:
///
///     D(y) = dᵀy − ∫ ϑ(w) − penalty |y|² / 2.
///
/// With a penalty it is the dual of J(u) + distance(u, 𝒜)² / (2 penalty) over the box.
class DualPoint {
 public:
  DualPoint(const AdjointSpace& space, Vector y, double penalty = 0);

  [[nodiscard]] const Vector& y() const { return y_; }
  [[nodiscard]] const ClippedControl& control() const { return control_; }
  [[nodiscard]] double penalty() const { return penalty_; }
  [[nodiscard]] double value() const { return value_; }
  /// d − ⟨g, u⟩ − penalty y. Without a penalty its length is the distance from u to 𝒜.
  [[nodiscard]] const Vector& gradient() const { return gradient_; }
  [[nodiscard]] double scale() const { return control_.norm() + space_->targets().norm(); }
  [[nodiscard]] GradientTerms terms() const;

  /// The lower triangle of ∫ g gᵀ where no bound binds: −D'' without the penalty.
  [[nodiscard]] Matrix curvature() const;
  /// True if w appears to prove the problem infeasible.
  [[nodiscard]] bool separates() const;

  [[nodiscard]] DualPoint moved(const Vector& step) const { return {*space_, y_ + step, penalty_}; }

 private:
  const AdjointSpace* space_;
  Vector y_;
  double penalty_;
  ClippedControl control_;
  Vector gradient_;
  double value_;
};

}  // namespace rachford
