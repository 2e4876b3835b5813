#include "algebra/product.hpp"

#include <algorithm>
#include "algebra/lapack.hpp"

namespace rachford {

Product::Product(const MatrixView& pattern) : rows_(pattern.rows()), columns_(pattern.cols()) {
  const Index count = (pattern.array() != 0).count();
  dense_ = count > 32 && 4 * count > pattern.size();
  for (int column = 0; column < columns_ && !dense_; ++column) {
    for (int row = 0; row < rows_; ++row) {
      if (pattern(row, column) != 0) entries_.push_back({row, column});
    }
  }
}

void Product::add(const double* matrix, const double* x, double* y) const {
  using lapack::Int, lapack::Real;
  if (dense_ && blas::serves(rows_, columns_, 8)) {
    lapack::dgemv_("N", Int(rows_), Int(columns_), Real(1), matrix, Int(rows_), x, Int(1), Real(1),
                   y, Int(1), 1);
  } else if (dense_) {
    Vector::Map(y, rows_).noalias() +=
        Matrix::Map(matrix, rows_, columns_) * Vector::Map(x, columns_);
  }
  for (const auto [row, column] : entries_) y[row] += matrix[column * rows_ + row] * x[column];
}

Vector Product::times(const Matrix& matrix, const Vector& x) const {
  Vector y = Vector::Zero(rows_);
  add(matrix.data(), x.data(), y.data());
  return y;
}

Vector Product::transposed_times(const Matrix& matrix, const Vector& x) const {
  Vector y(columns_);
  from_right(matrix.data(), x.data(), y.data(), 1);
  return y;
}

Vector Product::magnitudes_transposed_times(const Matrix& matrix, const Vector& x) const {
  Vector y = Vector::Zero(columns_);
  for (Index j = 0; j < columns_ && dense_; ++j) y[j] = matrix.col(j).cwiseAbs().dot(x);
  for (const auto [row, column] : entries_) y[column] += std::abs(matrix(row, column)) * x[row];
  return y;
}

void Product::from_right(const double* matrix, const double* x, double* y, Index rows) const {
  const auto left = Matrix::Map(x, rows, rows_);
  auto result = Matrix::Map(y, rows, columns_);
  if (dense_ && rows == 1 && blas::serves(rows_, columns_, 8)) {
    using lapack::Int, lapack::Real;
    return lapack::dgemv_("T", Int(rows_), Int(columns_), Real(1), matrix, Int(rows_), x, Int(1),
                          Real(0), y, Int(1), 1);
  }
  if (dense_) {
    result.noalias() = left * Matrix::Map(matrix, rows_, columns_);
    return;
  }
  std::fill_n(y, rows * columns_, 0.0);
  if (rows == 1) {
    for (const auto [row, column] : entries_) y[column] += matrix[column * rows_ + row] * x[row];
    return;
  }
  for (const auto [row, column] : entries_) {
    const double entry = matrix[column * rows_ + row];
    if (rows >= 8) {
      result.col(column) += entry * left.col(row);
      continue;
    }
    for (Index i = 0; i < rows; ++i) result(i, column) += entry * left(i, row);
  }
}

}  // namespace rachford
