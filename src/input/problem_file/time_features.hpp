#pragma once

#include <vector>

#include "input/problem_file/evaluator.hpp"
#include "rachford/problem.hpp"

namespace rachford::input {

/// Adds the switches of the varying entries to a valid problem's breaks, which come out ascending,
/// distinct and inside the horizon, and fills its probes.
void add_time_features(const std::vector<VaryingEntry>& varying, Problem& problem);

/// The same from what that found on a horizon which covers this one.
void copy_time_features(const Problem& longer, Problem& problem);

}  // namespace rachford::input
