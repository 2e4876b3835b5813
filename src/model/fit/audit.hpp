#pragma once

#include <vector>

#include "model/fit/sampler.hpp"

namespace rachford {

/// Sets each cell's misfit, from the user's functions at times that the fit never used.
void audit_fit(Sampler sampler, const std::vector<double>& stretch_ends, std::vector<Cell>& cells);

}  // namespace rachford
