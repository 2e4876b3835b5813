#include "input/data/matrix.hpp"

#include <algorithm>

#include "input/expression/refuse.hpp"
#include "problem/limits.hpp"

namespace rachford::input {

void Matrix::require_shape(std::size_t rows, std::size_t columns) {
  if (rows == 0 || columns == 0) refuse("holds no numbers; check that it is the right file");
  constexpr std::size_t narrow = 20;  // A vector, or the columns of a table.
  const bool vector =
      std::min(rows, columns) <= narrow && std::max(rows, columns) <= limits::segments;
  if (vector || (rows <= limits::conditions && columns <= limits::states)) return;
  refuse(
      "has {} × {} entries or more; the limits are {} × {} for a matrix and {} rows of a few "
      "columns",
      rows, columns, limits::conditions, limits::states, limits::segments);
}

Matrix Matrix::zeros(std::size_t rows, std::size_t columns) {
  require_shape(rows, columns);
  return {rows, columns, std::vector<double>(rows * columns)};
}

}  // namespace rachford::input
