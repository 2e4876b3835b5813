#pragma once

#include <string_view>
#include <vector>

#include "input/data/matrix.hpp"

namespace rachford::input {

bool is_npy(std::string_view bytes);

/// A NumPy array of floats, integers or booleans with at most two axes. One axis is a column.
Matrix read_npy(std::string_view bytes);

/// A part of a sparse matrix, which may be empty, have three axes, or be larger than any key takes.
struct NpyArray {
  std::vector<std::size_t> shape;
  std::vector<double> values;  ///< The last axis runs fastest.
};
NpyArray read_npy_array(std::string_view bytes);

}  // namespace rachford::input
