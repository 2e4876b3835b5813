#pragma once

#include <vector>

#include "certificate/energy/figures.hpp"

namespace rachford {

/// How far an answer may lie from the true optimum, to first order: the defects and their errors
/// act as disturbances, and the controls that are off their bounds answer them at the least cost.
class Response {
 public:
  Response(const Answer& answer, const Figures& figures);

  /// n × (K + 1): a bound on each state's error at the knots.
  [[nodiscard]] Matrix state_errors() const;
  /// For each condition, in the user's units. NaN where the dual has no curvature to fix it, or the
  /// row can't move on its own.
  [[nodiscard]] std::vector<double> multiplier_errors() const;

 private:
  /// The spectral vector of the answer to each column of stacked defects.
  [[nodiscard]] Matrix controls_after(const Matrix& defects) const;

  const Answer& answer_;
  const Figures& figures_;
  const AdjointSpace& space_;
  std::vector<FreeArc> arcs_;
  Matrix unseen_;  // The errors of the defects, in the basis's coordinates.
  Vector ridge_;
  Triangle curvature_;  // Of the basis on the free arcs, over the ridge.
};

/// The multipliers as derivatives of J: NaN for a row that takes part in a dependency.
std::vector<double> sensitivities(const AdjointSpace& space, std::vector<double> multipliers);

}  // namespace rachford
