#pragma once

#include <cstddef>
#include <functional>
#include <string_view>

#include "input/data/matrix.hpp"

namespace rachford::input {

/// Whether a matrix of this shape could be what the key needs.
using ShapeTest = std::function<bool(std::size_t rows, std::size_t columns)>;

/// The block of numbers in delimited text, without its titles, header and row labels. `decimal` is
/// '.', ',' or 0. Lines such as "1,5" may be two columns or one with a decimal comma: the reading
/// that `fits` is taken, and if both do, the text is refused.
Matrix read_delimited_matrix(std::string_view text, char decimal, const ShapeTest& fits);

}  // namespace rachford::input
