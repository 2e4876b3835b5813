#pragma once

#include <string_view>

#include "input/data/matrix.hpp"

namespace rachford::input {

bool is_matrix_market(std::string_view text);

/// Array or coordinate; real, integer or pattern; general, symmetric or skew-symmetric. Repeated
/// coordinates add up, as in SciPy and MATLAB.
Matrix read_matrix_market(std::string_view text);

}  // namespace rachford::input
