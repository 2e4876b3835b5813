#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "input/data/matrix.hpp"
#include "rachford/problem.hpp"

namespace rachford::input {

bool is_matrix_market(std::string_view text);

/// Array or coordinate; real, integer or pattern; general, symmetric or skew-symmetric. Repeated
/// coordinates add up, as in SciPy and MATLAB.
Matrix read_matrix_market(std::string_view text);

/// A square matrix in coordinates that has more rows than a dense A may have. Nothing for any
/// other.
std::optional<SparseMatrix> read_large_matrix_market(std::string_view text);

}  // namespace rachford::input
