#include "engines/elements/chain.hpp"

#include <algorithm>
#include "runtime/watch.hpp"

namespace rachford {

Vector Chain::rows_at(const Vector& z) const {
  Vector values(first_row.back());
  for (Index k = 0; k < size(); ++k) {
    values.segment(first_row[k], stages[k].rows.rows()).noalias() = stages[k].rows * of(k, z);
  }
  return values;
}

ChainPoint::ChainPoint(const Chain& chain)
    : z(Vector::Zero(chain.first_variable.back())),
      costates(Matrix::Zero(chain.states, chain.size())) {
  z.segment(chain.stages[0].controls, chain.states) = chain.start;
}

void ChainPoint::add(double length, const ChainPoint& step) {
  z += length * step.z;
  costates += length * step.costates;
}

ChainResiduals::ChainResiduals(const Chain& chain, const ChainPoint& point,
                               const Vector& row_multipliers)
    : gradient(point.z.size()), defects(Matrix::Zero(chain.states, chain.size())) {
  Vector apart;
  for (Index k = 0; k < chain.size(); ++k) {
    const Stage& stage = chain.stages[k];
    const auto z = chain.of(k, point.z);
    auto part = gradient.segment(chain.first_variable[k], z.size());
    part.noalias() =
        stage.rows.transpose() * row_multipliers.segment(chain.first_row[k], stage.rows.rows());
    if (!chain.proximal) {
      apart.noalias() = stage.root * z;
      apart += stage.offset;
      part.noalias() += stage.root.transpose() * apart;
      part += stage.linear;
    }
    part.tail(chain.states) -= point.costates.col(k);
    if (k + 1 == chain.size()) continue;
    part.noalias() += stage.transition.transpose() * point.costates.col(k + 1);
    defects.col(k) = stage.drift - chain.of(k + 1, point.z).tail(chain.states);
    defects.col(k).noalias() += stage.transition * z;
  }
}

ChainResiduals::ChainResiduals(const Chain& chain, const Vector& row_multipliers)
    : gradient(chain.first_variable.back()), defects(Matrix::Zero(chain.states, chain.size())) {
  for (Index k = 0; k < chain.size(); ++k) {
    const Matrix& rows = chain.stages[k].rows;
    gradient.segment(chain.first_variable[k], rows.cols()).noalias() =
        rows.transpose() * row_multipliers.segment(chain.first_row[k], rows.rows());
  }
}

Riccati::Riccati(const Chain& chain, const Vector& weights, double damping)
    : chain_(chain), roots_(weights.cwiseSqrt()) {
  const Index n = chain.states;
  factors_.reserve(chain.stages.size());
  for (Index k = chain.size(); k-- > 0;) {
    pulse();
    const Stage& stage = chain.stages[k];
    const Index count = stage.rows.rows(), width = stage.controls + n;
    const Index height = std::max(count + n + stage.root.rows(), width);
    // The heavy rows go first, which keeps the light ones' digits.
    Matrix stacked(height, width);
    stacked.topRows(count) = roots_.segment(chain.first_row[k], count).asDiagonal() * stage.rows;
    stacked.bottomRows(height - count).setZero();
    if (!factors_.empty())
      stacked.middleRows(count, n).noalias() = factors_.back().value * stage.transition;
    stacked.middleRows(count + n, stage.root.rows()) = stage.root;
    Factor& factor = factors_.emplace_back(Factor{Qr(std::move(stacked)), stage.controls, {}});
    factor.value = factor.qr.packed()
                       .block(stage.controls, stage.controls, n, n)
                       .triangularView<Eigen::Upper>();
    tallest_ = std::max(tallest_, height);
  }
  std::reverse(factors_.begin(), factors_.end());
  if (chain.free_start.empty()) return;
  Matrix stacked(n + chain.ridge.size(), chain.ridge.size());
  stacked << factors_[0].value(Eigen::all, chain.free_start),
      Matrix((damping * chain.ridge).asDiagonal());
  start_.emplace(std::move(stacked));
}

ChainPoint Riccati::step(const ChainResiduals& residuals, const Vector& targets) const {
  const Index n = chain_.states;
  // The cost from stage k on is ½ |value x − aims_k|² + slopes_k · x.
  Matrix aims(n, chain_.size()), slopes(n, chain_.size());
  ChainPoint step(chain_);
  Vector sides(tallest_), gradients(tallest_);
  for (Index k = chain_.size(); k-- > 0;) {
    const Stage& stage = chain_.stages[k];
    const Factor& factor = factors_[k];
    const Index count = stage.rows.rows(), m = stage.controls;
    auto side = sides.head(factor.qr.packed().rows()), slope = gradients.head(m + n);
    side.head(count) = roots_.segment(chain_.first_row[k], count)
                           .cwiseProduct(targets.segment(chain_.first_row[k], count));
    side.tail(side.size() - count).setZero();
    slope = chain_.of(k, residuals.gradient);
    if (k + 1 < chain_.size()) {
      side.segment(count, n) = aims.col(k + 1);
      side.segment(count, n).noalias() -= factors_[k + 1].value * residuals.defects.col(k);
      slope.noalias() += stage.transition.transpose() * slopes.col(k + 1);
    }
    factor.qr.apply_q_transpose(side);
    auto half = slope.head(m);
    factor.on_controls().transpose().triangularView<Eigen::Lower>().solveInPlace(half);
    slopes.col(k) = slope.tail(n);
    slopes.col(k).noalias() -= factor.coupling().transpose() * half;
    aims.col(k) = side.segment(m, n);
    step.z.segment(chain_.first_variable[k], m) = side.head(m) - half;
  }

  Vector x = Vector::Zero(n);
  if (start_) {
    const Index count = chain_.ridge.size();
    Matrix side = Matrix::Zero(n + count, 1);
    side.topRows(n) = aims.col(0);
    start_->apply_q_transpose(side);
    const Matrix r = start_->r();
    const Vector free_slopes = slopes.col(0)(chain_.free_start);
    x(chain_.free_start) =
        solve_upper(r, side.topRows(count) - solve_upper_transposed(r, free_slopes)).col(0);
  }
  for (Index k = 0; k < chain_.size(); ++k) {
    const Stage& stage = chain_.stages[k];
    const Factor& factor = factors_[k];
    auto controls = step.z.segment(chain_.first_variable[k], stage.controls);
    controls.noalias() -= factor.coupling() * x;
    factor.on_controls().triangularView<Eigen::Upper>().solveInPlace(controls);
    step.z.segment(chain_.first_variable[k] + stage.controls, n) = x;
    if (k > 0) {
      aims.col(k).noalias() -= factor.value * x;
      step.costates.col(k) = slopes.col(k);
      step.costates.col(k).noalias() -= factor.value.transpose() * aims.col(k);
    }
    if (k + 1 == chain_.size()) break;
    x = residuals.defects.col(k);
    x.noalias() += stage.transition * chain_.of(k, step.z);
  }
  return step;
}

}  // namespace rachford
