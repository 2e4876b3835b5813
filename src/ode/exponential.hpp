#pragma once

#include "algebra/matrix.hpp"

namespace rachford {

/// exp(A t) − I for a constant A, by Taylor's series and squaring. It takes only products, so zeros
/// by structure stay exact, and each entry is good to its own terms. Leaving out I keeps the digits
/// of a slow mode while a fast one is squared.
class Exponential {
 public:
  explicit Exponential(const MatrixView& a);

  [[nodiscard]] Matrix increment(double t) const { return increments(Vector::Constant(1, t)); }

  /// Multiplies `transition` by exp(A width) from the right. Returns its values on the way, at the
  /// Gauss nodes, side by side from the last to the first.
  Matrix cross(double width, Matrix& transition) const;

 private:
  /// Side by side, from one pass over the powers.
  [[nodiscard]] Matrix increments(const Vector& times) const;

  Index n_;
  double norm_;
  Matrix powers_;  // Column k holds the entries of (A / norm)^(k + 1).
};

}  // namespace rachford
