#include <Eigen/Cholesky>
#include <utility>

#include "algebra/factor.hpp"

namespace rachford {
namespace {

/// Empty if it would not be accurate, or gain no time.
Matrix root_of_gram(const Matrix& a) {
  constexpr double max_condition = 1e4;  // Of AᵀA with a unit diagonal.
  if (a.rows() < 2 * a.cols() || !blas::serves(a.cols(), a.cols(), a.cols())) return {};
  Matrix gram = Matrix::Zero(a.cols(), a.cols());
  add_gram(a, gram);
  const Vector lengths = gram.diagonal().cwiseSqrt(), scales = lengths.cwiseInverse();
  if (!(lengths.minCoeff() > 1e-100 && lengths.maxCoeff() < 1e100)) return {};
  const Eigen::LLT<Matrix> cholesky(scales.asDiagonal() * gram * scales.asDiagonal());
  if (cholesky.info() != Eigen::Success || !(cholesky.rcond() * max_condition > 1)) return {};
  return Matrix(cholesky.matrixU()) * lengths.asDiagonal();
}

}  // namespace

Triangle::Triangle(Matrix a) : a_(std::move(a)), r_(root_of_gram(a_)) {
  if (r_.size() == 0) r_ = qr_.emplace(std::exchange(a_, Matrix(a_.rows(), 0))).r();
}

Matrix triangle_of(const Matrix& a) {
  Matrix r = root_of_gram(a);
  return r.size() > 0 ? r : Qr(a).r();
}

Vector Triangle::least_norm(const Vector& b) const {
  if (!qr_) return a_ * Vector(solve_upper(r_, solve_upper_transposed(r_, b)));
  Matrix x = Matrix::Zero(a_.rows(), 1);
  if (b.size() == 0) return x;
  x.topRows(b.size()) = solve_upper_transposed(r_, b);
  qr_->apply_q(x);
  return x;
}

}  // namespace rachford
