#pragma once

#include <vector>

#include "certificate/general/measure.hpp"
#include "certificate/general/violation.hpp"

// What a general answer tells the user. None of it decides a verdict.

namespace rachford {

/// Each finite side, with where it is active and its shadow price. `cost_size` is Cost::size.
std::vector<ConstraintReport> constraint_reports(const Course& course,
                                                 const std::vector<Atom>& atoms,
                                                 const Violation& violation, double cost_size);

/// The sides of rows whose multiplier, times the row's size, is over `least`, and where it lies.
std::vector<ConstraintReport> rows_in_conflict(const Course& course, const std::vector<Atom>& atoms,
                                               const Violation& violation, double least);

}  // namespace rachford
