#include "adjoint/coupling.hpp"

#include <algorithm>

#include "adjoint/structure.hpp"

namespace rachford {
namespace {

/// Rows have unit length, and the transitions are good to about 1e-13.
constexpr double rank_threshold = 1e-11;

/// Adds mixing(:, rows) · E_j.
void add_block(const Conditions::Block* block, const Matrix& mixing, Matrix& carry) {
  if (block != nullptr) carry.noalias() += Matrix(mixing(Eigen::all, block->rows)) * block->weights;
}

}  // namespace

Coupling::Coupling(const Flow& flow)
    : flow_(flow),
      n_(flow.model().states()),
      q_(flow.model().conditions().count()),
      blocks_(flow.segments().size() + 1) {
  for (const Conditions::Block& block : flow.model().conditions().blocks) {
    blocks_[flow.nearest_knot(block.elapsed)] = &block;
  }
  // The q rows not yet used read: carry x_k + mixing Σ_{j < k} E_j x_j = ...
  Matrix mixing = Matrix::Identity(q_, q_);
  Matrix carry = Matrix::Zero(q_, n_);
  add_block(blocks_.back(), mixing, carry);
  for (Index k = flow.segment_count(); k-- > 0;) {
    Matrix column(n_ + q_, n_);
    column << Matrix::Identity(n_, n_), carry;
    Qr qr(std::move(column));
    Matrix rest = Matrix::Zero(n_ + q_, n_ + q_);
    rest.topLeftCorner(n_, n_) = -flow.segments()[k].across();
    rest.bottomRightCorner(q_, q_) = mixing;
    qr.apply_q_transpose(rest);
    carry = rest.bottomLeftCorner(q_, n_);
    mixing = rest.bottomRightCorner(q_, q_);
    add_block(blocks_[k], mixing, carry);
    steps_.push_back({std::move(qr), rest.topLeftCorner(n_, n_), rest.topRightCorner(n_, q_)});
  }
  std::reverse(steps_.begin(), steps_.end());
  start_.emplace(carry, rank_threshold);
}

Matrix Coupling::adjoints() const {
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

  // A state that no later condition depends on has p = 0, and may be huge. Rounding in its rows, or
  // in the multiplier of its start, would pass that size on.
  const Model& model = flow_.model();
  auto p = stacked.topRows(flow_.segment_count() * n_);
  for (const Index i : model.unobserved_states()) {
    p(Eigen::seqN(i, flow_.segment_count(), n_), Eigen::all).setZero();
  }
  const Conditions::Block& first = model.conditions().blocks.front();
  for (const Index i : model.conditions().own_rows(0)) {
    auto multipliers = stacked.row(p.rows() + first.rows[i]);
    if (peak(first.weights(i, model.observed_states())) == 0 && peak(multipliers) < 1e-13) {
      multipliers.setZero();
    }
  }
  return stacked;
}

Matrix Coupling::states(const Matrix& forced) const {
  const Conditions& conditions = flow_.model().conditions();
  Matrix reduced(n_, flow_.segment_count());
  Matrix work(n_ + q_, 1);
  work.bottomRows(q_) = conditions.e;
  for (Index k = flow_.segment_count(); k-- > 0;) {
    work.topRows(n_) = forced.col(k);
    steps_[k].qr.apply_q_transpose(work);
    reduced.col(k) = work.topRows(n_);
  }
  Matrix x = substitute(start_->solve(work.bottomRows(q_)), reduced);

  const std::vector<Index> own = conditions.own_rows(0);
  const RankRevealingQr start(conditions.blocks.front().weights(own, Eigen::all), 1e-13);
  const Matrix open = start.null_space();
  const Vector rest = open.transpose() * x.col(0);
  x.col(0) = start.solve(conditions.e(conditions.blocks.front().rows)(own)) +
             open * (rest.array().abs() > 1e-14 * peak(x.col(0))).select(rest, 0).matrix();
  return x;
}

Matrix Coupling::substitute(const Vector& start, const Matrix& reduced) const {
  Matrix x(n_, flow_.segment_count() + 1);
  x.col(0) = start;
  Vector so_far = Vector::Zero(q_);
  for (Index k = 0; k < flow_.segment_count(); ++k) {
    if (blocks_[k] != nullptr) so_far(blocks_[k]->rows) += blocks_[k]->weights * x.col(k);
    const Step& step = steps_[k];
    x.col(k + 1) = solve_upper(
        step.qr.r(), reduced.col(k) - step.on_state * x.col(k) - step.on_conditions * so_far);
  }
  return x;
}

bool Coupling::is_doubtful() const {
  if (start_->rank() == std::min(n_, q_)) return false;  // Counting alone explains it.
  const Model& model = flow_.model();
  if (start_->rank() == count_independent(model.conditions(), n_)) return false;

  // Each open direction must last to the end, or lie in states that no condition depends on.
  const Matrix open = start_->null_space();
  const std::vector<Index>& unseen = model.unobserved_states();
  Matrix evidence(n_ + static_cast<Index>(unseen.size()), open.cols());
  for (Index j = 0; j < open.cols(); ++j) {
    evidence.col(j)
        << substitute(open.col(j), Matrix::Zero(n_, flow_.segment_count())).rightCols<1>(),
        open.col(j)(unseen);
  }
  return evidence.allFinite() && reveal_columns(evidence, 1e-6).rank() < open.cols();
}

}  // namespace rachford
