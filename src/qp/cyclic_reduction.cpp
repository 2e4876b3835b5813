#include "qp/cyclic_reduction.hpp"

#include <algorithm>

namespace rachford {
namespace {

enum StepMap { f_map, g_map, s_map, step_maps };
enum StepVector { aim_column, slope_column, drift_column, step_vectors };
enum StepInput { x_column, w_column, residual_column, costate_column, step_inputs };

}  // namespace

CyclicReduction::CyclicReduction(const OcpQp& qp, const StageTree& tree)
    : qp_(qp),
      tree_(tree),
      n_(qp.states()),
      steps_(tree.nodes().size()),
      leaves_(qp.size()),
      point_(qp) {
  const Index height = padded(n_);
  const auto prepare = [&](Step& step) {
    step.maps.setZero(height, step_maps * height);
    step.reduced.setZero(height, step_vectors);
    step.given.setZero(height, step_inputs);
  };
  for (const std::vector<Index>* nodes : {&tree.own(), &tree.handed(), &tree.shared()}) {
    for (const Index k : *nodes) {
      prepare(steps_[k]);
      if (tree.nodes()[k].right == 0) leaves_[tree.nodes()[k].first] = k;
    }
  }
  prepare(start_);
  prepare(whole_);
  start_.maps.topLeftCorner(n_, n_).setIdentity();
  for (Index j = 0; j < qp.ridge.size(); ++j)
    start_.maps(qp.free_start[j], g_map * height + j) = 1 / qp.ridge[j];

  point_.z.setZero();
  QpResiduals at_zero(qp);
  at_zero.evaluate(qp, point_, Vector::Zero(qp.rows()));
  gradient_ = std::move(at_zero.gradient);
  Index widest = 3 * n_;
  for (Index k = tree.first(); k < tree.end(); ++k)
    widest = std::max(widest, qp.stage(k).root.columns);
  top_ = spare_ = Vector::Zero(padded(widest));
}

ConstPanel CyclicReduction::map_of(const Step& step, Index which) const {
  return {&step.maps(0, which * step.maps.rows()), step.maps.rows(), n_};
}

void CyclicReduction::load(Step& step, const Matrix& root, const Matrix& rows) const {
  // A reflection onto a light row of the triangle moves that to a heavy row's place, where it keeps
  // only the digits that their ratio leaves. Onto a zero row, it loses none.
  constexpr double max_ratio = 1e3;
  const auto own = root.diagonal().array().abs();
  const bool is_stiff =
      rows.rows() > 0 &&
      (own > 0 && rows.cwiseAbs().colwise().maxCoeff().transpose().array() > max_ratio * own).any();
  const Index width = root.cols(), controls = width - n_,
              height = rows.rows() + (is_stiff ? width : 0),
              for_qr = StackedQr::size(height, width), for_gain = StackedQr::size(controls, n_);
  step.controls = controls;
  step.rows = rows.rows();
  step.storage.setZero(for_qr + for_gain + padded(n_) * padded(controls));
  step.qr = StackedQr::at(step.storage.data(), height, width);
  step.qr.below.top(step.rows) = rows;
  if (is_stiff) {
    step.qr.below.top(height).bottomRows(width) = root;
  } else {
    step.qr.triangle.top(width) = root.transpose();
  }
  step.of_gain = StackedQr::at(step.storage.data() + for_qr, controls, n_);
  step.gain = {step.storage.data() + for_qr + for_gain, padded(n_), controls};
  step.side.setZero(padded(height));
  step.slope = step.z = Vector::Zero(padded(width));
}

void CyclicReduction::eliminate(Step& step, const Matrix& transition) {
  const Index m = step.controls, height = padded(n_);
  step.qr.factor();
  for (Index i = 0; i < transition.rows(); ++i) {
    top_.setZero();
    top_.head(m + n_) = transition.row(i);
    step.qr.solve_transposed(m, top_.data());
    step.gain.top(n_).row(i) = step.of_gain.below.top(m).col(i) = top_.head(m);
    step.maps.row(i).head(n_) = top_.segment(m, n_);
  }
  step.of_gain.factor();
  step.maps.block(0, g_map * height, n_, n_) = step.of_gain.triangle.top(n_);
  step.maps.block(0, s_map * height, n_, n_) =
      step.qr.triangle.top(m + n_).bottomRightCorner(n_, n_).transpose();
}

void CyclicReduction::set_rows(Index stage, const Matrix& rows) {
  const OcpQp::Stage& data = qp_.stage(stage);
  Step& step = steps_[leaves_[stage]];
  load(step, data.root.top(data.root.columns).transpose(), rows);
  eliminate(step, data.transition.top(std::min(n_, data.transition.height)));
  step.is_factored = false;
}

/// Its variables are (w₁, w₂, x), and its rows are those of S₁ and then of S₂.
void CyclicReduction::factor_join(Step& step, const Step& left, const Step& right) {
  const Index height = padded(n_);
  Matrix root = Matrix::Zero(3 * n_, 3 * n_), rows = Matrix::Zero(2 * height, 3 * n_),
         transition = Matrix::Zero(height, 3 * n_);
  root.diagonal().head(2 * n_).setOnes();
  transition.middleCols(n_, n_) = map_of(right, g_map).top(height);
  rows.topRightCorner(n_, n_) = map_of(left, s_map).top(n_);
  for (const auto& [which, first] : {std::pair{g_map, Index{0}}, std::pair{f_map, 2 * n_}}) {
    for (Index j = 0; j < n_; ++j) {
      const double* between = map_of(left, which).column(j);
      add_product(map_of(right, s_map), between, &rows(height, first + j));
      add_product(map_of(right, f_map), between, &transition(0, first + j));
    }
  }
  load(step, root, rows);
  eliminate(step, transition.topRows(n_));
}

Matrix CyclicReduction::factor_own() {
  for (const Index k : Upward{tree_.own()}) {
    const Index right = tree_.nodes()[k].right;
    if (right == 0) continue;
    steps_[k].is_factored = steps_[k + 1].is_factored && steps_[right].is_factored;
    if (!steps_[k].is_factored) factor_join(steps_[k], steps_[k + 1], steps_[right]);
  }
  for (const Index k : tree_.own()) steps_[k].is_factored = true;
  Matrix message = Matrix::Zero(start_.maps.size(), std::ssize(tree_.handed()));
  for (Index j = 0; j < message.cols(); ++j) {
    const Index k = tree_.handed()[j];
    if (tree_.is_own(k)) message.col(j) = steps_[k].maps.reshaped();
  }
  return message;
}

void CyclicReduction::factor_shared(const MatrixView& message) {
  for (Index j = 0; j < message.cols(); ++j)
    steps_[tree_.handed()[j]].maps.reshaped() = message.col(j);
  for (const Index k : Upward{tree_.shared()})
    factor_join(steps_[k], steps_[k + 1], steps_[tree_.nodes()[k].right]);
  factor_join(whole_, start_, steps_[0]);
}

/// With its side, its slope and its drift in place.
void CyclicReduction::reduce_step(Step& step) {
  const Index m = step.controls;
  step.side.tail(step.side.size() - step.rows).setZero();
  step.qr.reflect(step.side.data(), step.z.data());
  step.qr.solve_transposed(m, step.slope.data());
  step.z.head(m) -= step.slope.head(m);
  step.reduced.col(aim_column).head(n_) = step.z.segment(m, n_);
  step.reduced.col(slope_column).head(n_) = step.slope.segment(m, n_);
  add_product(step.gain, step.z.data(), &step.reduced(0, drift_column));
}

void CyclicReduction::reduce_join(Step& step, const Step& left, const Step& right) {
  const Index height = padded(n_);
  const double *drift = &left.reduced(0, drift_column), *slope = &right.reduced(0, slope_column);
  step.side.head(height) = left.reduced.col(aim_column);
  step.side.segment(height, height) = right.reduced.col(aim_column);
  add_product(map_of(right, s_map), drift, &step.side[height], -1);
  step.slope.setZero();
  add_transposed_product(map_of(left, g_map), slope, step.slope.data());
  top_.head(height) = left.reduced.col(slope_column);
  add_transposed_product(map_of(left, f_map), slope, top_.data());
  step.slope.segment(2 * n_, n_) = top_.head(n_);
  step.reduced.col(drift_column) = right.reduced.col(drift_column);
  add_product(map_of(right, f_map), drift, &step.reduced(0, drift_column));
  reduce_step(step);
}

Matrix CyclicReduction::reduce(const Vector& forces, bool is_affine) {
  is_affine_ = is_affine;
  for (const Index k : Upward{tree_.own()}) {
    const StageTree::Node& node = tree_.nodes()[k];
    Step& step = steps_[k];
    if (node.right != 0) {
      reduce_join(step, steps_[k + 1], steps_[node.right]);
      continue;
    }
    const Index first = qp_.stage(node.first).first_variable;
    step.slope = forces.segment(first, step.slope.size());
    step.reduced.col(drift_column).setZero();
    if (is_affine) {
      step.slope += gradient_.segment(first, step.slope.size());
      step.reduced.col(drift_column) = qp_.drifts.col(node.first);
    }
    reduce_step(step);
  }
  Matrix message = Matrix::Zero(start_.reduced.size(), std::ssize(tree_.handed()));
  for (Index j = 0; j < message.cols(); ++j) {
    const Index k = tree_.handed()[j];
    if (tree_.is_own(k)) message.col(j) = steps_[k].reduced.reshaped();
  }
  return message;
}

/// With [0; rows] = Q [R; 0] and Qᵀ [0; aims] = [top; side], the residual is Q [top − R z; side].
void CyclicReduction::substitute_step(Step& step, bool with_multipliers) {
  const Index m = step.controls;
  spare_.head(padded(m)).setZero();
  step.of_gain.reflect_back(&step.given(0, w_column), spare_.data());
  step.z.head(m) += spare_.head(m);
  step.z.segment(m, n_) = step.given.col(x_column).head(n_);
  step.qr.solve(m, step.z.data());
  if (!with_multipliers) return;
  top_.head(m) = step.slope.head(m) - spare_.head(m);
  top_.segment(m, n_) = step.given.col(residual_column).head(n_);
  step.qr.reflect_back(top_.data(), step.side.data());
}

void CyclicReduction::costate_of(const Step& step, double* costate) const {
  std::copy_n(&step.reduced(0, slope_column), padded(n_), costate);
  add_transposed_product(map_of(step, s_map), &step.given(0, residual_column), costate, -1);
  add_transposed_product(map_of(step, f_map), &step.given(0, costate_column), costate);
}

void CyclicReduction::substitute_join(Step& step, Step& left, Step& right, bool with_multipliers) {
  substitute_step(step, with_multipliers);
  left.given.col(x_column) = step.given.col(x_column);
  left.given.col(w_column).head(n_) = step.z.head(n_);
  right.given.col(w_column).head(n_) = step.z.segment(n_, n_);
  right.given.col(x_column) = left.reduced.col(drift_column);
  add_product(map_of(left, f_map), &left.given(0, x_column), &right.given(0, x_column));
  add_product(map_of(left, g_map), &left.given(0, w_column), &right.given(0, x_column));
  if (!with_multipliers) return;
  left.given.col(residual_column) = step.side.head(padded(n_));
  right.given.col(residual_column) = step.side.segment(padded(n_), padded(n_));
  right.given.col(costate_column) = step.given.col(costate_column);
  costate_of(right, &left.given(0, costate_column));
}

void CyclicReduction::substitute(const MatrixView& message, bool with_multipliers) {
  const std::vector<StageTree::Node>& nodes = tree_.nodes();
  for (Index j = 0; j < message.cols(); ++j)
    steps_[tree_.handed()[j]].reduced.reshaped() = message.col(j);
  for (const Index k : Upward{tree_.shared()})
    reduce_join(steps_[k], steps_[k + 1], steps_[nodes[k].right]);
  reduce_join(whole_, start_, steps_[0]);

  whole_.given.col(x_column).head(n_) = is_affine_ ? qp_.start : Vector::Zero(n_);
  whole_.given.col(residual_column) = whole_.reduced.col(aim_column);
  add_product(map_of(whole_, s_map), &whole_.given(0, x_column), &whole_.given(0, residual_column),
              -1);
  substitute_join(whole_, start_, steps_[0], with_multipliers);
  for (const std::vector<Index>* some : {&tree_.shared(), &tree_.own()}) {
    for (const Index k : *some) {
      Step& step = steps_[k];
      if (nodes[k].right != 0) {
        substitute_join(step, steps_[k + 1], steps_[nodes[k].right], with_multipliers);
        continue;
      }
      const Index stage = nodes[k].first;
      substitute_step(step, with_multipliers);
      qp_.of(stage, point_.z) = step.z.head(step.controls + n_);
      if (with_multipliers && stage + 1 < qp_.size())
        point_.costates.col(stage + 1) = step.given.col(costate_column);
    }
  }
  if (with_multipliers) point_.costates.col(0) = start_.given.col(costate_column);
}

}  // namespace rachford
