#pragma once

#include <vector>

#include "model/rows.hpp"

namespace rachford {

/// For each state, a value that the data keep it near, next to that value's own size; or 0. Such
/// as a pressure in Pa that must stay in a narrow band. `rows` are the problem's inequalities().
Vector likely_offsets(const Problem& problem, const std::vector<Inequality>& rows);

}  // namespace rachford
