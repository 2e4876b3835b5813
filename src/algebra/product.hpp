#pragma once

#include <vector>

#include "algebra/matrix.hpp"

namespace rachford {

/// Multiplies by a matrix whose zeros stay where they are. Plant models are mostly zeros, and for
/// small ones a list of entries also beats a dense product's overhead.
class Product {
 public:
  /// `pattern` is nonzero wherever the matrix ever is.
  explicit Product(const MatrixView& pattern);

  /// y += M x, for vectors.
  void add(const double* matrix, const double* x, double* y) const;
  /// M x, Mᵀ x and |M|ᵀ x.
  [[nodiscard]] Vector times(const Matrix& matrix, const Vector& x) const;
  [[nodiscard]] Vector transposed_times(const Matrix& matrix, const Vector& x) const;
  [[nodiscard]] Vector magnitudes_transposed_times(const Matrix& matrix, const Vector& x) const;
  /// Y = X M, where X has `rows` rows.
  void from_right(const double* matrix, const double* x, double* y, Index rows) const;

 private:
  struct Entry {
    int row, column;
  };
  Index rows_, columns_;
  bool dense_ = false;
  std::vector<Entry> entries_;
};

}  // namespace rachford
