#pragma once

#include <string_view>

#include "input/data/matrix.hpp"

namespace rachford::input {

bool is_npy(std::string_view bytes);

/// A NumPy array of floats, integers or booleans with at most two axes. One axis is a column.
Matrix read_npy(std::string_view bytes);

}  // namespace rachford::input
