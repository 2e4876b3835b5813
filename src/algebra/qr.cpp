#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <utility>

#include "algebra/factor.hpp"

namespace rachford {

namespace {

/// Up to this many entries, Eigen's own loops spend most of their time setting up products.
constexpr Index few_entries = 4000;

/// x ← (I − scale v vᵀ) x from row j on, where v is 1 and then the rest of packed's column j.
void reflect(const Matrix& packed, Index j, double scale, double* x) {
  const auto essential = Vector::Map(&packed(j, j) + 1, packed.rows() - j - 1);
  auto rest = Vector::Map(x + j + 1, essential.size());
  const double part = scale * (x[j] + essential.dot(rest));
  x[j] -= part;
  rest -= part * essential;
}

}  // namespace

Qr::Qr(Matrix a) : packed_(std::move(a)) {
  if (packed_.size() > few_entries) {
    scales_ = Eigen::HouseholderQR<Eigen::Ref<Matrix>>(packed_).hCoeffs();
    return;
  }
  scales_.resize(std::min(packed_.rows(), packed_.cols()));
  for (Index j = 0; j < scales_.size(); ++j) {
    double pivot = 0;
    packed_.col(j).tail(packed_.rows() - j).makeHouseholderInPlace(scales_[j], pivot);
    packed_(j, j) = pivot;
    for (Index k = j + 1; k < packed_.cols(); ++k) reflect(packed_, j, scales_[j], &packed_(0, k));
  }
}

Matrix Qr::r() const {
  return packed_.topRows(std::min(packed_.rows(), packed_.cols())).triangularView<Eigen::Upper>();
}

void Qr::apply_q(Matrix& x) const {
  if (x.size() > 0) x.applyOnTheLeft(Eigen::householderSequence(packed_, scales_));
}

void Qr::apply_q_transpose(Eigen::Ref<Matrix> x) const {
  if (x.cols() > 1)
    return x.applyOnTheLeft(Eigen::householderSequence(packed_, scales_).transpose());
  for (Index j = 0; j < scales_.size() && x.size() > 0; ++j)
    reflect(packed_, j, scales_[j], x.data());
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
