#pragma once

#include <vector>

#include "certificate/general/certifier.hpp"
#include "certificate/general/row_sides.hpp"

namespace rachford {

/// What a side's slack is measured against: the range of the row and its bound along the answer.
double side_size(const Examination& examination, const RowSide& side);

/// For each of the row_sides() of an optimum, where it is active, and the shadow price that its
/// multiplier gives. The error of that is set only for a side without contacts.
std::vector<ConstraintReport> constraint_reports(const Examination& examination);

}  // namespace rachford
