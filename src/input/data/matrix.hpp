#pragma once

#include <cstddef>
#include <variant>
#include <vector>

#include "rachford/problem.hpp"

namespace rachford::input {

/// The numbers of a data file.
struct Matrix {
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<double> values;  ///< By rows.

  /// Zeros. Refuses, before it allocates, an empty shape or one that no key could take.
  static Matrix zeros(std::size_t rows, std::size_t columns);
  static void require_shape(std::size_t rows, std::size_t columns);

  double& operator()(std::size_t row, std::size_t column) { return values[row * columns + column]; }
};

struct SparseMatrix {
  std::size_t size = 0;  ///< Its rows.
  std::vector<SparseEntry> entries;
  std::size_t columns = size;

  /// Refuses a shape as Matrix::zeros() does.
  [[nodiscard]] Matrix dense() const;
};

/// A variable of an archive.
using StoredArray = std::variant<Matrix, SparseMatrix>;

}  // namespace rachford::input
