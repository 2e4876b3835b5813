#include <Eigen/QR>
#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "algebra/factor.hpp"
#include "algebra/lapack.hpp"
#include "runtime/watch.hpp"

namespace rachford {

namespace {

/// Up to this many entries, Eigen's own loops spend most of their time setting up products.
constexpr Index few_entries = 4000;
/// Likewise its triangular solves.
constexpr Index few_unknowns = 12;

/// x ← (I − scale v vᵀ) x from row j on, where v is 1 and then the rest of packed's column j.
void reflect(const Matrix& packed, Index j, double scale, double* x) {
  if (packed.rows() - j <= 8) {  // Too short to gain from vectors.
    const double* const v = &packed(0, j);
    double part = x[j];
    for (Index i = j + 1; i < packed.rows(); ++i) part += v[i] * x[i];
    part *= scale;
    x[j] -= part;
    for (Index i = j + 1; i < packed.rows(); ++i) x[i] -= part * v[i];
    return;
  }
  const auto essential = Vector::Map(&packed(j, j) + 1, packed.rows() - j - 1);
  auto rest = Vector::Map(x + j + 1, essential.size());
  const double part = scale * (x[j] + essential.dot(rest));
  x[j] -= part;
  rest -= part * essential;
}

using lapack::Int;
using lapack::Real;

bool is_large(const Matrix& a) {
  const Index least = std::min(a.rows(), a.cols());
  return least >= 16 && blas::serves(a.rows(), a.cols(), least / 8);
}

/// Panel by panel, as LAPACK's dgeqrt does, with a pulse after each.
void factor_by_panels(Matrix& a, Vector& scales) {
  constexpr Index panel = 48;
  Matrix t(panel, panel), work(a.cols(), panel);
  for (Index j = 0; j < scales.size(); j += panel) {
    const Index width = std::min(panel, scales.size() - j), rest = a.cols() - j - width;
    int info = 0;
    lapack::dgeqrt3_(Int(a.rows() - j), Int(width), &a(j, j), Int(a.rows()), t.data(), Int(panel),
                     &info);
    scales.segment(j, width) = t.diagonal().head(width);
    if (rest == 0) break;
    lapack::dlarfb_("L", "T", "F", "C", Int(a.rows() - j), Int(rest), Int(width), &a(j, j),
                    Int(a.rows()), t.data(), Int(panel), &a(j, j + width), Int(a.rows()),
                    work.data(), Int(work.rows()), 1, 1, 1, 1);
    pulse();
  }
}

/// x ← Q x, or Qᵀ x.
template <typename Columns>
void apply(const Matrix& packed, const Vector& scales, bool transposed, Columns& x) {
  if (x.size() == 0) return;
  if (x.cols() > 1 && is_large(packed)) {
    Vector work(lapack::work_size(x.cols()));
    int info = 0;
    lapack::dormqr_("L", transposed ? "T" : "N", Int(x.rows()), Int(x.cols()), Int(scales.size()),
                    packed.data(), Int(packed.rows()), scales.data(), x.data(),
                    Int(x.outerStride()), work.data(), Int(work.size()), &info, 1, 1);
    return pulse();
  }
  for (Index k = 0; k < x.cols(); ++k) {
    for (Index j = 0; j < scales.size(); ++j) {
      const Index which = transposed ? j : scales.size() - 1 - j;
      reflect(packed, which, scales[which], &x(0, k));
    }
    if (packed.size() > few_entries) pulse();
  }
}

/// Turns the identity `q` into Q.
void form_q(const Matrix& packed, const Vector& scales, Matrix& q) {
  if (!is_large(packed)) return apply(packed, scales, false, q);
  q.leftCols(scales.size()) = packed.leftCols(scales.size());
  Vector work(lapack::work_size(q.cols()));
  int info = 0;
  lapack::dorgqr_(Int(q.rows()), Int(q.cols()), Int(scales.size()), q.data(), Int(q.rows()),
                  scales.data(), work.data(), Int(work.size()), &info);
  pulse();
}

/// A Π = Q R in place. Returns the reflections' scales.
Vector factor_with_pivots(Matrix& a, std::vector<Index>& order) {
  if (!is_large(a)) {
    const Eigen::ColPivHouseholderQR<Eigen::Ref<Matrix>> qr(a);
    for (Index j = 0; j < a.cols(); ++j) order[j] = qr.colsPermutation().indices()[j];
    return qr.hCoeffs();
  }
  Vector scales(std::min(a.rows(), a.cols())), work(lapack::work_size(a.cols()));
  std::vector<int> pivots(a.cols());
  int info = 0;
  lapack::dgeqp3_(Int(a.rows()), Int(a.cols()), a.data(), Int(a.rows()), pivots.data(),
                  scales.data(), work.data(), Int(work.size()), &info);
  for (Index j = 0; j < a.cols(); ++j) order[j] = pivots[j] - 1;
  return scales;
}

}  // namespace

Qr::Qr(Matrix a) : packed_(std::move(a)), scales_(std::min(packed_.rows(), packed_.cols())) {
  if (is_large(packed_)) {
    factor_by_panels(packed_, scales_);
    return;
  }
  if (packed_.size() > few_entries) {
    scales_ = Eigen::HouseholderQR<Eigen::Ref<Matrix>>(packed_).hCoeffs();
    return;
  }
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

void Qr::apply_q(Matrix& x) const { apply(packed_, scales_, false, x); }

void Qr::apply_q_transpose(Eigen::Ref<Matrix> x) const { apply(packed_, scales_, true, x); }

RankRevealingQr::RankRevealingQr(const Matrix& a, double threshold)
    : q_(Matrix::Identity(a.rows(), a.rows())), r_(0, a.cols()) {
  order_.resize(a.cols());
  std::iota(order_.begin(), order_.end(), 0);
  if (a.size() == 0) return;
  Matrix packed = a;
  const Vector scales = factor_with_pivots(packed, order_);
  Index rank = 0;
  while (rank < std::min(a.rows(), a.cols()) && std::abs(packed(rank, rank)) > threshold) ++rank;
  form_q(packed, scales, q_);
  r_ = packed.topRows(rank).triangularView<Eigen::Upper>();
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
  if (rank() == columns) return Matrix::Zero(columns, 0);
  Matrix row_space(columns, rank());
  for (Index j = 0; j < columns; ++j) row_space.row(order_[j]) = r_.col(j).transpose();
  Matrix complement = Matrix::Identity(columns, columns).rightCols(columns - rank());
  Qr(std::move(row_space)).apply_q(complement);
  return complement;
}

Vector RankRevealingQr::solve(const Vector& b) const {
  Vector basic = q_.leftCols(rank()).transpose() * b;
  for (Index j = rank(); j-- > 0;) {
    basic[j] /= r_(j, j);
    basic.head(j) -= basic[j] * r_.col(j).head(j);
  }
  Vector x = Vector::Zero(r_.cols());
  for (Index j = 0; j < rank(); ++j) x[order_[j]] = basic[j];
  if (rank() == r_.cols()) return x;
  const Matrix open = null_space();
  return x - open * (open.transpose() * x);
}

RankRevealingQr reveal_columns(Matrix a, double threshold) {
  return {Qr(std::move(a)).r(), threshold};
}

Matrix solve_upper(const Matrix& r, const Matrix& b) {
  if (r.rows() <= few_unknowns) {
    Matrix x = b;
    for (Index k = 0; k < x.cols(); ++k) {
      for (Index j = x.rows(); j-- > 0;) {
        const double known = x(j, k) /= r(j, j);
        for (Index i = 0; i < j; ++i) x(i, k) -= r(i, j) * known;
      }
    }
    return x;
  }
  if (!blas::serves(r.rows(), r.rows(), b.cols()))
    return b.size() == 0 ? b : Matrix(r.triangularView<Eigen::Upper>().solve(b));
  Matrix x = b;
  lapack::dtrsm_("L", "U", "N", "N", Int(x.rows()), Int(x.cols()), Real(1), r.data(), Int(r.rows()),
                 x.data(), Int(x.rows()), 1, 1, 1, 1);
  return x;
}

Matrix solve_upper_transposed(const Matrix& r, const Matrix& b) {
  if (r.rows() > few_unknowns)
    return solve_upper(r.transpose().reverse(), b.colwise().reverse()).colwise().reverse();
  Matrix x = b;
  for (Index k = 0; k < x.cols(); ++k) {
    for (Index j = 0; j < x.rows(); ++j) {
      double rest = x(j, k);
      for (Index i = 0; i < j; ++i) rest -= r(i, j) * x(i, k);
      x(j, k) = rest / r(j, j);
    }
  }
  return x;
}

}  // namespace rachford
