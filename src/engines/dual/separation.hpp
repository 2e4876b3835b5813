#pragma once

#include "adjoint/control.hpp"

namespace rachford {

/// Whether w seems to keep the box from the controls that meet the conditions, by more than
/// `least`. It is a cheap guide for the solver, which overlooks small parts of w that point at far
/// bounds; the certificate has the proof. `pairing` is ⟨w / r, u⟩ for the u in 𝒜.
bool seems_to_separate(const AdjointSpace& space, const ClippedControl& control, double pairing,
                       double least);

}  // namespace rachford
