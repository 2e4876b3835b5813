#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>

#include "algebra/factor.hpp"
#include "algebra/lapack.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

using lapack::Int;
using lapack::Real;

bool is_large_square(const Matrix& a) { return blas::serves(a.rows(), a.rows(), a.rows() / 3); }

/// Empty if the iteration fails.
std::vector<std::complex<double>> eigenvalues_by_lapack(Matrix a) {
  const Index n = a.rows();
  Vector real(n), imaginary = Vector::Zero(n), work(4 * lapack::work_size(n));
  int info = 0;
  if (a == a.transpose()) {
    lapack::dsyev_("N", "L", Int(n), a.data(), Int(n), real.data(), work.data(), Int(work.size()),
                   &info, 1, 1);
  } else {
    lapack::dgeev_("N", "N", Int(n), a.data(), Int(n), real.data(), imaginary.data(), nullptr,
                   Int(1), nullptr, Int(1), work.data(), Int(work.size()), &info, 1, 1);
  }
  pulse();
  std::vector<std::complex<double>> values;
  for (Index i = 0; i < n && info == 0; ++i) values.emplace_back(real[i], imaginary[i]);
  return values;
}

}  // namespace

std::function<void(Eigen::Ref<Matrix>)> factor_square(const Matrix& a) {
  if (is_large_square(a)) {
    const Index n = a.rows();
    Matrix lu = a;
    std::vector<int> pivots(n);
    int info = 0;
    lapack::dgetrf_(Int(n), Int(n), lu.data(), Int(n), pivots.data(), &info);
    pulse();
    return [n, lu = std::move(lu), pivots = std::move(pivots)](Eigen::Ref<Matrix> b) {
      int unused = 0;
      lapack::dgetrs_("N", Int(n), Int(b.cols()), lu.data(), Int(n), pivots.data(), b.data(),
                      Int(std::max(n, b.outerStride())), &unused, 1);
    };
  }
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
  if (blas::serves(a.rows(), a.cols(), a.cols())) {
    return lapack::dsyrk_("L", "T", Int(a.cols()), Int(a.rows()), Real(1), a.data(),
                          Int(a.outerStride()), Real(1), sum.data(), Int(sum.rows()), 1, 1);
  }
  if (a.cols() <= 8) {  // Packing so few columns would cost more than their products.
    for (Index j = 0; j < a.cols(); ++j) {
      for (Index i = j; i < a.cols(); ++i) sum(i, j) += a.col(i).dot(a.col(j));
    }
    return;
  }
  if (a.size() > 0) sum.selfadjointView<Eigen::Lower>().rankUpdate(a.transpose());
}

std::vector<std::complex<double>> eigenvalues(const Matrix& a) {
  if (is_large_square(a) && a.allFinite()) {
    if (auto values = eigenvalues_by_lapack(a); !values.empty()) return values;
  }
  const Eigen::EigenSolver<Matrix> solver(a, false);
  if (solver.info() != Eigen::Success) {  // Fall back on a bound for both growth and oscillation.
    const double bound = a.cwiseAbs().rowwise().sum().maxCoeff();
    return {{bound, 0}, {0, bound}};
  }
  return {solver.eigenvalues().begin(), solver.eigenvalues().end()};
}

SchurForm schur_form(const Matrix& a) {
  const Eigen::RealSchur<Matrix> schur(a);
  return {schur.matrixU(), schur.matrixT()};
}

}  // namespace rachford
