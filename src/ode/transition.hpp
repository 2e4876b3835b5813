#pragma once

#include <vector>

#include "ode/plan.hpp"

namespace rachford {

/// What integrates a constant A. Either way CVODES takes a varying one, and a small stiff one; and
/// exponentials take a fast mode that rings, on which BDF is unstable.
enum class ConstantPlant { by_exponentials, by_cvodes };

/// The adjoint equation solved backward over one segment.
struct Transition {
  /// The ends of the pieces, as distances back from the segment's end: 0, ..., its length.
  std::vector<double> cuts;
  /// Per piece, Φ(end, t) at its Gauss nodes, ascending in time and side by side: n × terms·n.
  std::vector<Matrix> at_nodes;
  Matrix across;  ///< Φ(end, begin)
  /// What each entry's error is relative to: its peak, or the size that its tolerance was set by.
  /// It is 0 exactly where no chain of entries of A links the two states.
  Matrix sizes;
  bool by_exponential = false;  ///< Or else by CVODES.
};

/// Each entry's largest magnitude over a piece's nodes.
Matrix peaks_of(const Matrix& at_nodes);

/// Integrates over the `length` that ends `back` before the cell's end. Where the frozen spectrum
/// proves a poor guide it halves that, and so returns one or more segments, ascending in time.
std::vector<Transition> integrate_transitions(const Model& model, const Cell& cell,
                                              const Spectrum& spectrum, double back, double length,
                                              double tolerance, ConstantPlant method);

}  // namespace rachford
