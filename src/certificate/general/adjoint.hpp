#pragma once

#include <vector>

#include "certificate/general/trajectory.hpp"

namespace rachford {

/// A point mass of a row's multiplier: positive at the upper bound and negative at the lower.
struct Atom {
  Index knot = 0;
  bool of_point = false;  ///< Whether `row` counts the model's points(), or else its rows.
  Index row = 0, part = 0;
  double mass = 0;
  double bound = 0;   ///< On the side that the mass's sign names.
  double value = 0;   ///< The row's.
  double misfit = 0;  ///< What the fit of the row's data may add to its slack.
  /// Whether it is under a norm. The head's atom then has the whole value, and η₀ ‖y‖ − η · y.
  bool is_entry = false;
  double misalignment = 0;
};

/// The adjoint dp = (−Aᵀp + ℓₓ) dt + Cᵀ dη of a witness's multipliers, in the user's units.
struct Adjoint {
  /// Those that are not zero, ascending in time. One on a row with u has no meaning, and is given
  /// an infinite bound.
  std::vector<Atom> atoms;
  Matrix atom_weights;  ///< In its first columns, their rows' weights on the state.
  /// n × (K + 1): what p misses of the witness's. The first is p just before t0.
  Matrix defects;
  Matrix jump_sizes;          ///< n × (K + 1): the terms of p's jump at each knot.
  Vector terms;               ///< The largest that make up each entry of p.
  double relative_error = 0;  ///< Of one sweep through all spans, over its terms.
};

/// Integrates it backward, and sets each span's p and w. With the cost, each element sets out from
/// the witness's p. Without, it is one run from tf. Throws IntegrationError.
Adjoint sweep_adjoint(ElementTrajectory& trajectory, bool with_cost);

}  // namespace rachford
