#pragma once

#include "algebra/nodes.hpp"
#include "runtime/numbers.hpp"

namespace rachford {

// A norm's rows are a head h and the entries y, each less its bound, and h + ‖y‖₂ ≤ 0 holds. Their
// multiplier (η₀, η) has ‖η‖₂ ≤ η₀, so that −η₀ h − η · y is never negative.

/// On an element, the multiplier is given as λ in a frame that turns with a polynomial v(t), whose
/// entries have this many Legendre coefficients:
///
///     η₀ = vᵀv λ₀,      η = (vᵀv I − 2 v vᵀ) λ.
///
/// That is a reflection times vᵀv, so it keeps the cone for any v. For v = 0 it is left out.
inline constexpr int turn_terms = 5;

/// Applies it to the head and the entries, with a row for each time. It is its own transpose.
void apply_turn(const MatrixView& v, Eigen::Ref<Matrix> values);

/// Bounds the largest of h + ‖y‖₂ over intervals, on each of which h and y are polynomials.
class NormMaximum {
 public:
  /// A bound will do if it is at most `floor`, or within `accuracy` of a value that is attained.
  NormMaximum(double floor, double accuracy) : floor_(floor), accuracy_(accuracy) {}

  /// From their Legendre coefficients, with the head's first. Returns the bound so far.
  double include(const Nodes& series);

 private:
  void search(const Nodes& series, int depth);

  double floor_, accuracy_;
  double attained_ = -infinity, bound_ = -infinity;
  int halvings_ = 0;
};

}  // namespace rachford
