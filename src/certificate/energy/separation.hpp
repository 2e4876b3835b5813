#pragma once

#include "certificate/energy/answer.hpp"

namespace rachford {

/// What one exact adjoint shows. It proves the problem infeasible when the margin,
///
///     pairing − error(pairing) − Σ ∫ max v u dt,   over u in the box and v within error(w) of w,
///
/// is positive. That holds or fails whatever r and the units are. Margin and error are over
/// ‖w / r‖, so the margin is a lower bound on the distance from the box to 𝒜.
struct Separation {
  double margin = -infinity;
  double error = 0;  ///< What the errors took off it.
  /// Short of a proof: no control whose magnitude stays below this meets the conditions. Or 0.
  double ruled_out = 0;
};

/// Seeks that adjoint near the witness's. A solver's w only tends to zero where it points at a far
/// bound, so it is made zero there by structure, or moved clear to the other sign.
Separation find_separation(const Answer& answer);

}  // namespace rachford
