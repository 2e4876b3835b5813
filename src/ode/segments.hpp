#pragma once

#include "ode/flow.hpp"

namespace rachford {

/// 0 and the ends of the segments that the model's spectrum asks for. Throws InputError.
std::vector<double> plan_knots(const Model& model);

/// Collective. Cuts the horizon into segments and integrates their transitions, each distinct one
/// once and on one rank. The result doesn't depend on the number of ranks.
std::vector<Segment> integrate_segments(MPI_Comm comm, const Model& model,
                                        std::span<const double> knots, double tolerance,
                                        ConstantPlant method);

}  // namespace rachford
