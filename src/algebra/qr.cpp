#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <utility>

#include "algebra/factor.hpp"

namespace rachford {

Qr::Qr(Matrix a) : packed_(std::move(a)) {
  if (packed_.size() > 0) scales_ = Eigen::HouseholderQR<Eigen::Ref<Matrix>>(packed_).hCoeffs();
}

Matrix Qr::r() const {
  return packed_.topRows(std::min(packed_.rows(), packed_.cols())).triangularView<Eigen::Upper>();
}

void Qr::apply_q(Matrix& x) const {
  if (x.size() > 0) x.applyOnTheLeft(Eigen::householderSequence(packed_, scales_));
}

void Qr::apply_q_transpose(Matrix& x) const {
  if (x.size() > 0) x.applyOnTheLeft(Eigen::householderSequence(packed_, scales_).transpose());
}

RankRevealingQr::RankRevealingQr(const Matrix& a, double threshold)
    : q_(Matrix::Identity(a.rows(), a.rows())), r_(0, a.cols()) {
  for (Index j = 0; j < a.cols(); ++j) order_.push_back(j);
  if (a.size() == 0) return;
  const Eigen::ColPivHouseholderQR<Matrix> qr(a);
  const Matrix& packed = qr.matrixQR();
  Index rank = 0;
  while (rank < std::min(a.rows(), a.cols()) && std::abs(packed(rank, rank)) > threshold) ++rank;
  q_.applyOnTheLeft(Eigen::householderSequence(packed, qr.hCoeffs()));
  r_ = packed.topRows(rank).triangularView<Eigen::Upper>();
  for (Index j = 0; j < a.cols(); ++j) order_[j] = qr.colsPermutation().indices()[j];
}

Matrix RankRevealingQr::right_inverse() const {
  const Matrix inverse = solve_upper(r_.leftCols(rank()), Matrix::Identity(rank(), rank()));
  Matrix result = Matrix::Zero(r_.cols(), rank());
  for (Index j = 0; j < rank(); ++j) result.row(order_[j]) = inverse.row(j);
  return result;
}

Matrix RankRevealingQr::basic_null_space() const {
  const Index count = r_.cols() - rank();
  const Matrix dependent = solve_upper(r_.leftCols(rank()), r_.rightCols(count));
  Matrix result = Matrix::Zero(r_.cols(), count);
  for (Index j = 0; j < rank(); ++j) result.row(order_[j]) = -dependent.row(j);
  for (Index j = 0; j < count; ++j) result(order_[rank() + j], j) = 1;
  return result;
}

Matrix RankRevealingQr::null_space() const {
  const Index columns = r_.cols();
  Matrix row_space(columns, rank());
  for (Index j = 0; j < columns; ++j) row_space.row(order_[j]) = r_.col(j).transpose();
  Matrix complement = Matrix::Identity(columns, columns).rightCols(columns - rank());
  Qr(std::move(row_space)).apply_q(complement);
  return complement;
}

Vector RankRevealingQr::solve(const Vector& b) const {
  const Matrix basic = solve_upper(r_.leftCols(rank()), q_.leftCols(rank()).transpose() * b);
  Vector x = Vector::Zero(r_.cols());
  for (Index j = 0; j < rank(); ++j) x[order_[j]] = basic(j, 0);
  if (rank() == r_.cols()) return x;
  const Matrix open = null_space();
  return x - open * (open.transpose() * x);
}

RankRevealingQr reveal_columns(Matrix a, double threshold) {
  return {Qr(std::move(a)).r(), threshold};
}

Matrix solve_upper(const Matrix& r, const Matrix& b) {
  return b.size() == 0 ? b : Matrix(r.triangularView<Eigen::Upper>().solve(b));
}

Matrix solve_upper_transposed(const Matrix& r, const Matrix& b) {
  return solve_upper(r.transpose().reverse(), b.colwise().reverse()).colwise().reverse();
}

}  // namespace rachford
