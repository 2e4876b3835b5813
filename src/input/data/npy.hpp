#pragma once

#include <string_view>

#include "input/data/matrix.hpp"

namespace rachford::input {

bool is_npy(std::string_view bytes);

/// A NumPy array of floats, integers or booleans with at most two axes. One axis is a column,
/// which with `any_length` may be empty, or longer than any key could take.
Matrix read_npy(std::string_view bytes, bool any_length = false);

}  // namespace rachford::input
