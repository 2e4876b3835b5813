#pragma once

#include <string>
#include <vector>

#include "model/quadratic_model.hpp"

namespace rachford {

/// Whether a semidefinite matrix is singular to rounding, whatever its units.
bool is_singular(const Matrix& weight);
/// The controls that lack one of their bounds.
std::vector<Index> unboxed_controls(const RunningTerms& terms);

// Each of these throws InputError. `t` is NaN where nothing varies.

/// Refuses a cost that is not symmetric or not convex. `names` are those of the states and then the
/// controls.
void require_convex(const Matrix& h, Index states, const std::vector<std::string>& names, double t);
void require_convex_terminal(const Matrix& h, const std::vector<std::string>& names);

void require_uncrossed(const Inequality& row, double lower, double upper, double t);

}  // namespace rachford
