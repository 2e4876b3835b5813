#pragma once

#include <span>
#include <vector>

#include "adjoint/basis.hpp"
#include "algebra/staircase.hpp"

// What the structure of the data shows, whatever the size of a pivot: a pattern of zeros, or a
// dependency that holds entry by entry to rounding.

namespace rachford {

/// The rank of the conditions, taking the states at different times as unrelated.
Index count_independent(const Conditions& conditions, Index states);

/// The smallest subspace that holds the columns of B(t) and is invariant under A(t), for all t.
Staircase controllable_subspace(const Model& model);

/// A choice of controls on each stretch: one row per control, one column per stretch.
using ControlMask = Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic>;
ControlMask uniform_mask(const Model& model, bool chosen);

/// The adjoints whose w is zero for the chosen controls, since p is orthogonal to all that those
/// reach. Dependent conditions, with p = 0, are among them.
struct Silent {
  AdjointBasis adjoints;
  Matrix weights;             ///< As combinations of the given basis.
  std::vector<Index> others;  ///< The columns of that basis that complete them to all of it.
};
Silent silent_adjoints(const Flow& flow, const AdjointBasis& basis, const ControlMask& chosen);

}  // namespace rachford
