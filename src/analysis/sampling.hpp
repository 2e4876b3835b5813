#pragma once

#include <vector>

#include "certificate/general/adjoint.hpp"

namespace rachford {

/// The solution at ascending times, in the user's own terms. Of two equal times at a break, the
/// second goes right.
Solution sample_trajectory(const ElementTrajectory& trajectory, const Adjoint& adjoint,
                           std::vector<double> times, double gamma);

/// The model's row behind each column of Solution::y.
std::vector<Index> sampled_rows(const QuadraticModel& model);

}  // namespace rachford
