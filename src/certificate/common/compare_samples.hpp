#pragma once

#include "certificate/common/agreement.hpp"

namespace rachford {

/// The dual side of such an optimum is the error of whatever integrated it.
bool costs_nothing(const Judgement& judgement);

/// Returns the sizes of the states. `is_first` is for a run of the certificate's first revision.
Vector compare_samples(Comparison& comparison, const Units& units, const Solution& theirs,
                       const Judgement& fresh, bool is_first);

/// Only the multipliers beside x0 are the proof, and the rest follows from them.
void compare_condensed(Comparison& comparison, const Units& units, const Witness& stored,
                       const Witness& fresh, const Vector& state_sizes, const Series& adjoint);

}  // namespace rachford
