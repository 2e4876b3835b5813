#pragma once

#include "adjoint/control.hpp"

namespace rachford {

/// How far w keeps the box from the controls that meet the conditions.
struct Separation {
  /// (pairing − ∫ Σ max(w lower, w upper)) / ‖w / r‖, a lower bound on their distance.
  double margin = 0;
  /// The norm of the part of w / r that points at no bound, over ‖w / r‖. The margin leaves it out,
  /// so it is a proof only against controls of norm below margin / leak.
  double leak = 0;
  /// The largest such part on any piece, over what Bᵀp would be there if nothing cancelled. A weak
  /// control leaks little, and so does one that acts where p has faded, yet either could do the
  /// job.
  double leak_share = 0;
};

/// `control` comes from the stacked `adjoint`, and `pairing` is ⟨w / r, u⟩ for the u in 𝒜.
Separation separation(const AdjointSpace& space, const ClippedControl& control,
                      const Vector& adjoint, double pairing);

}  // namespace rachford
