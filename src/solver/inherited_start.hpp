#pragma once

#include <vector>

#include "rachford/problem.hpp"

namespace rachford {

/// The start of a valid problem without what an earlier answer's rounding may have left in it: on 0
/// or on its bound where it is that near, and within each hard row that it misses by so little.
/// `sizes` has the largest that each state has been.
PartialState start_without_rounding(const Problem& problem, const std::vector<double>& sizes);

}  // namespace rachford
