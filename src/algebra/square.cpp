#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>

#include "algebra/factor.hpp"

namespace rachford {

std::function<void(Eigen::Ref<Matrix>)> factor_square(const Matrix& a) {
  return [lu = Eigen::PartialPivLU<Matrix>(a)](Eigen::Ref<Matrix> b) {
    if (b.cols() == 1) {
      b.col(0) = lu.solve(b.col(0)).eval();
    } else {
      b = lu.solve(b).eval();
    }
  };
}

std::optional<Vector> solve_positive_definite(const Matrix& a, const Vector& b) {
  const Eigen::LLT<Matrix> cholesky(a);
  if (cholesky.info() != Eigen::Success) return std::nullopt;
  return cholesky.solve(b);
}

void add_gram(const MatrixView& a, Matrix& sum) {
  if (a.size() > 0) sum.selfadjointView<Eigen::Lower>().rankUpdate(a.transpose());
}

std::vector<std::complex<double>> eigenvalues(const Matrix& a) {
  const Eigen::EigenSolver<Matrix> solver(a, false);
  if (solver.info() != Eigen::Success) {  // Fall back on a bound for both growth and oscillation.
    const double bound = a.cwiseAbs().rowwise().sum().maxCoeff();
    return {{bound, 0}, {0, bound}};
  }
  return {solver.eigenvalues().begin(), solver.eigenvalues().end()};
}

}  // namespace rachford
