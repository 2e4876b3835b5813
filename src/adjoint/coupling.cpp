#include "adjoint/coupling.hpp"

#include <algorithm>

#include "adjoint/structure.hpp"
#include "algebra/staircase.hpp"
#include "ode/error_model.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// Rows have unit length, so a pivot below some fifty transition errors may be one. It is dropped,
/// and is_doubtful() asks structure whether that was right.
constexpr double least_pivot = 50 * transition_error;

/// Below this, an entry of a unit vector that orthogonal steps have produced is their rounding.
constexpr double elimination_noise = 1e-13;

/// Adds mixing(:, rows) · E_j. Eigen would copy a std::vector of indices several times.
void add_block(const Conditions::Block* block, const Matrix& mixing, Matrix& carry) {
  if (block != nullptr)
    carry.noalias() += Matrix(mixing(Eigen::all, std::span(block->rows))) * block->weights;
}

}  // namespace

Coupling::Coupling(const Flow& flow)
    : flow_(flow),
      n_(flow.model().states()),
      q_(flow.model().conditions().count()),
      blocks_(blocks_by_knot(flow)) {
  // The q rows not yet used read: carry x_k + mixing Σ_{j < k} E_j x_j = ...
  Matrix mixing = Matrix::Identity(q_, q_);
  Matrix carry = Matrix::Zero(q_, n_);
  add_block(blocks_.back(), mixing, carry);
  steps_.reserve(flow.segment_count());
  Index unmet = q_;  // The leading conditions that no later knot has. No reflection touches them.
  for (Index k = flow.segment_count(); k-- > 0;) {
    progress("coupling the segments");
    Matrix column(n_ + q_, n_);
    column << Matrix::Identity(n_, n_), carry;
    Qr qr(std::move(column));
    Matrix rest = Matrix::Zero(n_ + q_, n_ + q_);
    rest.topLeftCorner(n_, n_) = -flow.segments()[k].across();
    rest.bottomRightCorner(q_, q_) = mixing;
    if (blocks_[k + 1] != nullptr) {
      for (const Index row : blocks_[k + 1]->rows) unmet = std::min(unmet, row);
    }
    qr.apply_q_transpose(rest.leftCols(n_));
    qr.apply_q_transpose(rest.rightCols(q_ - unmet));
    carry = rest.bottomLeftCorner(q_, n_);
    mixing = rest.bottomRightCorner(q_, q_);
    add_block(blocks_[k], mixing, carry);
    steps_.push_back({std::move(qr), rest.topLeftCorner(n_, n_), rest.topRightCorner(n_, q_)});
  }
  std::reverse(steps_.begin(), steps_.end());
  start_.emplace(carry, least_pivot);
  const Conditions& conditions = flow.model().conditions();
  own_rows_ = conditions.own_rows(0);
  own_.emplace(conditions.blocks.front().weights(std::span(own_rows_), Eigen::all),
               elimination_noise);
  for (Index& row : own_rows_) row = conditions.blocks.front().rows[row];
  open_ = own_->null_space();
}

AdjointBasis Coupling::adjoints() const {
  const Index count = q_ - start_->rank();
  Matrix stacked(flow_.segment_count() * n_ + q_, count);
  Matrix work(n_ + q_, count);
  work.bottomRows(q_) = start_->left_null_space();
  for (Index k = 0; k < flow_.segment_count(); ++k) {
    work.topRows(n_).setZero();
    steps_[k].qr.apply_q(work);
    stacked.middleRows(k * n_, n_) = -work.topRows(n_);
  }
  stacked.bottomRows(q_) = work.bottomRows(q_);

  // The segments' errors add up, and a small pivot at the start magnifies them.
  double error = 0;
  for (const Segment& segment : flow_.segments())
    error += segment.sized_error + segment.stiff_error;
  if (start_->rank() > 0) {
    error /= std::min(1.0, start_->pivots().minCoeff() * std::sqrt(flow_.segment_count() + 1.0));
  }
  AdjointBasis basis{stacked, Matrix::Constant(stacked.rows(), count, error)};

  // A state that no later condition depends on has p = 0, and may be huge. Rounding in its rows, or
  // in the multiplier of its start, would pass that size on.
  const auto clear = [&](Index row) {
    basis.columns.row(row).setZero();
    basis.errors.row(row).setZero();
  };
  const Model& model = flow_.model();
  for (const Index i : model.unobserved_states()) {
    for (Index k = 0; k < flow_.segment_count(); ++k) clear(k * n_ + i);
  }
  const Conditions::Block& first = model.conditions().blocks.front();
  for (const Index i : model.conditions().own_rows(0)) {
    const Index row = flow_.segment_count() * n_ + first.rows[i];
    const bool unseen = peak(first.weights(i, model.observed_states())) == 0;
    if (unseen && peak(stacked.row(row)) < elimination_noise) clear(row);
  }
  return basis;
}

Matrix Coupling::states(const Matrix& forced, const Vector& e) const {
  Matrix reduced(n_, flow_.segment_count());
  Matrix work(n_ + q_, 1);
  work.bottomRows(q_) = e;
  for (Index k = flow_.segment_count(); k-- > 0;) {
    work.topRows(n_) = forced.col(k);
    steps_[k].qr.apply_q_transpose(work);
    reduced.col(k) = work.topRows(n_);
  }
  Matrix x = substitute(start_->solve(work.bottomRows(q_)), reduced);
  const double noise = elimination_noise / 10 * peak(x.col(0));
  x.col(0) = onto_start((x.col(0).array().abs() > noise).select(x.col(0), 0), e);

  // No condition holds these back, so rounding from the other states must not get in and grow.
  const std::vector<Index>& unobserved = flow_.model().unobserved_states();
  for (Index k = 0; k < flow_.segment_count() && !unobserved.empty(); ++k) {
    const Vector next = flow_.segments()[k].across() * x.col(k) + forced.col(k);
    for (const Index i : unobserved) x(i, k + 1) = next[i];
  }
  return x;
}

Vector Coupling::onto_start(const Vector& x, const Vector& e) const {
  Vector start = own_->solve(e(std::span(own_rows_)));
  if (open_.cols() > 0) start += open_ * (open_.transpose() * x);
  return start;
}

Matrix Coupling::substitute(const Vector& start, const Matrix& reduced) const {
  Matrix x(n_, flow_.segment_count() + 1);
  x.col(0) = start;
  Vector so_far = Vector::Zero(q_);
  for (Index k = 0; k < flow_.segment_count(); ++k) {
    if (blocks_[k] != nullptr)
      so_far(std::span(blocks_[k]->rows)) += blocks_[k]->weights * x.col(k);
    const Step& step = steps_[k];
    auto next = x.col(k + 1);
    next = reduced.col(k);
    next.noalias() -= step.on_state * x.col(k);
    next.noalias() -= step.on_conditions * so_far;
    const Matrix& r = step.qr.packed();
    for (Index j = n_; j-- > 0;) {
      next[j] /= r(j, j);
      next.head(j) -= next[j] * r.col(j).head(j);
    }
  }
  return x;
}

bool Coupling::is_doubtful() const {
  if (start_->rank() == std::min(n_, q_)) return false;  // Counting alone explains it.
  if (start_->rank() == count_independent(flow_.model().conditions(), n_)) return false;
  // In echelon form, a direction that is open by structure can't cover for one that is not.
  const Matrix open = start_->null_space();
  Staircase directions(n_);
  directions.offer(open,
                   Matrix::Constant(n_, open.cols(), elimination_noise / directions.rounding()));
  const Matrix basis = directions.basis();
  for (Index j = 0; j < basis.cols(); ++j) {
    if (!is_open_by_structure(basis.col(j))) return true;
  }
  return false;
}

/// Each condition that the direction reaches must lose it by cancellation of its terms, as a
/// periodic one does. A condition whose terms are themselves small would see a larger start.
bool Coupling::is_open_by_structure(const Vector& direction) const {
  const Matrix x = substitute(direction, Matrix::Zero(n_, flow_.segment_count()));
  Vector reached = direction.cwiseAbs();
  Vector misses = Vector::Zero(q_), terms = misses, seen = misses;
  for (Index k = 0; k <= flow_.segment_count(); ++k) {
    Vector sizes = x.col(k).cwiseAbs();
    if (k > 0) {
      const Segment& segment = flow_.segments()[k - 1];
      reached = (segment.transition->sizes * reached).cwiseSign();
      if (blocks_[k] == nullptr) continue;
      const Matrix drive = segment.response_time() * flow_.model().peaks_in(*segment.cell).a();
      for (Index link = 1; link < n_; ++link) {
        const Vector driven = drive * sizes;
        sizes = (driven.array() > 16 * sizes.array()).select(driven, sizes);
      }
    }
    misses(std::span(blocks_[k]->rows)) += blocks_[k]->weights * x.col(k);
    terms(std::span(blocks_[k]->rows)) += magnitudes(blocks_[k]->weights) * sizes;
    seen(std::span(blocks_[k]->rows)) += magnitudes(blocks_[k]->weights) * reached;
  }
  const auto cancels = misses.array().abs() + epsilon <= least_pivot * terms.array();
  return (cancels || seen.array() == 0).all();
}

}  // namespace rachford
