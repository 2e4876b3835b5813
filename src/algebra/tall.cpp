#include "algebra/tall.hpp"

#include <algorithm>
#include <vector>

#include "algebra/lapack.hpp"
#include "runtime/pages.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// For each column of a square matrix, the row whose first nonzero entry is there. Empty unless
/// each has one.
std::vector<int> rows_by_first_entry(const Matrix& square) {
  const auto n = static_cast<int>(square.rows());
  std::vector<int> rows(n, -1);
  for (int i = 0; i < n; ++i) {
    int j = 0;
    while (j < n && square(i, j) == 0) ++j;
    if (j == n || rows[j] >= 0) return {};
    rows[j] = i;
  }
  return rows;
}

}  // namespace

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

Matrix times_triangle(Matrix left, const Matrix& right) {
  const Index n = right.cols();
  std::vector<int> order;
  if (right.rows() == n && blas::serves(n, n, n)) order = rows_by_first_entry(right);
  if (order.empty()) {
    Matrix product = tall_matrix(left.rows(), n);
    product.noalias() = left * right;
    return product;
  }
  const Matrix triangle = right(order, Eigen::all);
  left = left * Eigen::PermutationMatrix<Eigen::Dynamic>(Eigen::VectorXi::Map(order.data(), n));
  const Index batch = std::max<Index>(blas::work_between_pulses / (n * n), 64);
  for (Index first = 0; first < left.rows(); first += batch) {
    using lapack::Int, lapack::Real;
    lapack::dtrmm_("R", "U", "N", "N", Int(std::min(batch, left.rows() - first)), Int(n), Real(1),
                   triangle.data(), Int(n), &left(first, 0), Int(left.rows()), 1, 1, 1, 1);
    pulse();
  }
  return left;
}

}  // namespace rachford
