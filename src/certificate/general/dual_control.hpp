#pragma once

#include <functional>
#include <vector>

#include "model/quadratic_model.hpp"

namespace rachford {

/// The dual's control at one time, with multipliers that make it exactly stationary. A control's
/// multiplier is that of its bounds plus that of its fuel. Any such choice gives a lower bound, and
/// this one is the best that leaves the adjoint as it was integrated.
struct DualControl {
  Vector change;  ///< Of the witness's û.
  Vector multipliers;
  /// The choice changes its form where a `pull` is `curvature` times a bound or 0, give or take the
  /// fuel.
  Vector pull, curvature;
};

class DualChooser {
 public:
  explicit DualChooser(const QuadraticModel& model);

  /// The controls that it chooses. The rest have costs of their own.
  [[nodiscard]] const std::vector<Index>& coupled() const { return coupled_; }

  /// `slope` is the Lagrangian's gradient in u at the witness's `dual`, without the controls' own
  /// multipliers, and `given` are the witness's.
  DualControl operator()(const RunningTerms& at, const Vector& dual, const Vector& slope,
                         const Vector& given);

 private:
  void factor(const RunningTerms& at);
  void descend(const RunningTerms& at, const Vector& dual, const Vector& slope,
               DualControl& choice) const;

  const QuadraticModel& model_;
  Matrix r_;
  std::vector<Index> coupled_, unboxed_;
  /// R is definite on these. The multipliers of the other coupled ones take up their slope.
  std::vector<Index> weighted_;
  std::function<void(Eigen::Ref<Matrix>)> divide_;
};

}  // namespace rachford
