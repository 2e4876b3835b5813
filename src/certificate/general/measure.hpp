#pragma once

#include <string>
#include <vector>

#include "certificate/general/course.hpp"

namespace rachford {

/// A point mass of a row's multiplier: positive at the upper bound and negative at the lower.
struct Atom {
  Index knot = 0;
  bool of_point = false;  ///< Whether `row` counts the model's points(), or else its rows.
  Index row = 0;
  double mass = 0;
  Vector weights;     ///< The row's, on the state.
  double bound = 0;   ///< On the side that the mass's sign names.
  double misfit = 0;  ///< What the fit of the row's data may add to its slack.
};

/// Those that are not zero, ascending in time. One on a row with u has no meaning, and is given an
/// infinite bound.
std::vector<Atom> atoms_of(const Course& course);

/// What the adjoint misses of the witness's, and the sizes of the terms that make it up.
struct AdjointSweep {
  Matrix defects;  ///< n × (K + 1), in the user's units. The first is p just before t0.
  Matrix terms;    ///< n × spans, likewise.
};

/// Integrates dp = (−Aᵀp + ℓₓ) dt + Cᵀ dη backward with CVODES, and sets each span's p and w. With
/// the cost, each element sets out from the witness's p. Without, it is one run from tf.
AdjointSweep sweep_adjoint(Course& course, const std::vector<Atom>& atoms, bool with_cost);

/// The dual's state and control at a node.
Vector dual_point(const Course& course, const Span& span, Index node);

}  // namespace rachford
