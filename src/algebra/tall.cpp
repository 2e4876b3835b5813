#include "algebra/tall.hpp"

#include "runtime/pages.hpp"

namespace rachford {

Matrix tall_matrix(Index rows, Index columns) {
  Matrix matrix(rows, columns);
  prefer_huge_pages(matrix.data(), matrix.size());
  return matrix;
}

Vector row_norms(const MatrixView& values) {
  Vector squares = Vector::Zero(values.rows());
  for (Index j = 0; j < values.cols(); ++j) squares += values.col(j).cwiseAbs2();
  return squares.cwiseSqrt();
}

void multiply(double factor, const MatrixView& left, const MatrixView& right,
              Eigen::Ref<Matrix> product) {
  // BLAS does some ten times the multiplications per second of a sum of long columns.
  constexpr Index blas_gain = 16;
  if (blas_gain * (right.array() != 0).count() > right.size()) {
    product.noalias() = factor * left * right;
    return;
  }
  for (Index j = 0; j < right.cols(); ++j) {
    product.col(j).setZero();
    for (Index k = 0; k < right.rows(); ++k) {
      if (right(k, j) != 0) product.col(j) += factor * right(k, j) * left.col(k);
    }
  }
}

}  // namespace rachford
