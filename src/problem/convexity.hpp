#pragma once

#include <string>
#include <vector>

#include "problem/quadratic_model.hpp"

// Each throws InputError. `t` is NaN where nothing varies.

namespace rachford {

/// Refuses a cost that is not symmetric, not convex, or singular in the controls. `names` are those
/// of the states and then the controls.
void require_convex(const Matrix& h, Index states, const std::vector<std::string>& names, double t);
void require_convex_terminal(const Matrix& h, const std::vector<std::string>& names);

void require_uncrossed(const Inequality& row, double lower, double upper, double t);

}  // namespace rachford
