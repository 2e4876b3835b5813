#include <Eigen/Eigenvalues>

#include "algebra/factor.hpp"

namespace rachford {

SymmetricRoot symmetric_root(const Matrix& a) {
  const Vector sizes = a.diagonal().cwiseAbs().cwiseSqrt();
  const Vector inverses = (sizes.array() > 0).select(sizes.cwiseInverse(), 0);
  Matrix scaled = inverses.asDiagonal() * a * inverses.asDiagonal();
  // Beside a zero on the diagonal, any other entry makes the matrix indefinite.
  scaled = (scaled.array() == 0 && a.array() != 0).select(a.cwiseSign(), scaled);
  Vector values = scaled.diagonal();
  Matrix vectors = Matrix::Identity(a.rows(), a.rows());
  if (!scaled.isDiagonal(0)) {
    const Eigen::SelfAdjointEigenSolver<Matrix> solver(scaled);
    values = solver.eigenvalues();
    vectors = solver.eigenvectors();
  }
  Index lowest = 0;
  SymmetricRoot result{Matrix(a.rows(), a.rows()), values.minCoeff(&lowest), {}};
  result.direction =
      (sizes.array() > 0).select(vectors.col(lowest).cwiseProduct(inverses), vectors.col(lowest));
  Index rank = 0;
  for (Index k = 0; k < values.size(); ++k) {
    if (values[k] <= 4 * epsilon * static_cast<double>(a.rows())) continue;
    result.root.row(rank++) = std::sqrt(values[k]) * vectors.col(k).cwiseProduct(sizes).transpose();
  }
  result.root.conservativeResize(rank, Eigen::NoChange);
  return result;
}

}  // namespace rachford
