#include "input/data/matrix.hpp"

#include <algorithm>

#include "input/expression/refuse.hpp"
#include "model/limits.hpp"

namespace rachford::input {

void Matrix::require_shape(std::size_t rows, std::size_t columns) {
  if (rows == 0 || columns == 0) refuse("holds no numbers; check that it is the right file");
  constexpr std::size_t most = std::size_t{limits::conditions} * limits::states;
  if (std::max(rows, columns) <= limits::segments && rows * columns <= most) return;
  refuse(
      "has {} × {} entries or more; the limits are {} in all and {} each way. Only a sparse "
      "dynamics.A or .mass may be larger",
      rows, columns, most, limits::segments);
}

Matrix Matrix::zeros(std::size_t rows, std::size_t columns) {
  require_shape(rows, columns);
  return {rows, columns, std::vector<double>(rows * columns)};
}

Matrix SparseMatrix::dense() const {
  Matrix matrix = Matrix::zeros(size, columns);
  for (const auto& [row, column, value] : entries) matrix(row, column) += value;
  return matrix;
}

}  // namespace rachford::input
