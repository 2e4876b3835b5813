#pragma once

#include "adjoint/condensation.hpp"
#include "certificate/common/comparison.hpp"

namespace rachford {

/// Collective. Turns rank 0's judgement of the condensed problem into one of the whole plant. A
/// verdict stands only if the plant's own state, integrated forward, bears it out.
void lift(MPI_Comm comm, Condensation& condensation, Judgement& judgement);

/// Collective. Judges rank 0's `witness` of Scheme::condensed, from its multipliers beside x0.
Judgement judge_condensed(MPI_Comm comm, Condensation& condensation, const Witness& witness,
                          const std::vector<double>& times, double gamma, double tolerance);

Units units_of(const Condensation& condensation);

}  // namespace rachford
