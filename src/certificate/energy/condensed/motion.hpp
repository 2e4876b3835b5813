#pragma once

#include <span>
#include <vector>

#include "adjoint/condensation.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// All of a large plant's state under a control, in its balanced units.
struct Motion {
  Matrix at_ends;  ///< One column for each of the model's stretch_ends().
  Vector sizes;    ///< Each state's peak, with a floor for one that only rounding moves.
  Vector errors;   ///< A bound on each state's error at any time.
  Series samples;  ///< In the user's units.
};

/// Collective. Integrates the state forward under u = clip(Σ ν_j BᵀP_j / r), stopping at the
/// elapsed times `switches`. It uses A itself, on other steps than the adjoints took. The `times`
/// of the samples may differ between the ranks. Throws IntegrationError.
Motion integrate_motion(MPI_Comm comm, Condensation& condensation, const Vector& multipliers,
                        std::vector<double> switches, std::span<const double> times);

}  // namespace rachford
