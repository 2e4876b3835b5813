#pragma once

#include <string>

#include "certificate/general/adjoint.hpp"

namespace rachford {

/// Each state's size over the horizon, with a floor for one that only the rounding of those in its
/// part moves.
Vector state_sizes_of(const ElementTrajectory& trajectory);

/// How far the witness's states are from being one trajectory that meets the conditions, each over
/// its size.
double state_mismatch(const ElementTrajectory& trajectory, const Vector& sizes);

/// Carries the errors forward in the states that neither the cost nor a later condition watches,
/// since nothing would hold them back. Sets the certificate's state_error, and returns a fault or
/// "".
std::string unwatched_fault(const ElementTrajectory& trajectory, const Adjoint& adjoint,
                            const Vector& sizes, Certificate& certificate);

}  // namespace rachford
