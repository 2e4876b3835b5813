#pragma once

#include "ode/flow.hpp"

namespace rachford {

/// Collective. Cuts the horizon into segments and integrates their transitions, each distinct one
/// once and on one rank. The result doesn't depend on the number of ranks.
std::vector<Segment> integrate_segments(MPI_Comm comm, const Model& model,
                                        std::span<const double> knots, double tolerance);

}  // namespace rachford
