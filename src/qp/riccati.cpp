#include "qp/riccati.hpp"

#include <hwy/cache_control.h>

#include <algorithm>
#include <type_traits>
#include <utility>

#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// Reading the clock takes as long as some hundred multiplications, so it waits for this many.
constexpr Index work_per_pulse = 1 << 20;

/// A pivot of Cholesky's keeps four digits above this share, which is enough for a Newton step.
constexpr double least_pivot_share = 1e-12;

/// out = diag(roots) axes rows, from the row `first` of both panels on.
template <int Size>
[[gnu::flatten]] void stack_frame(const RowFrame& frame, const double* roots, Index first,
                                  const Panel& rows, const Panel& out) {
  using Column = Eigen::Matrix<double, Size, 1>;
  using Square = Eigen::Matrix<double, Size, Size>;
  const Index size = frame.size;
  // A copy of fixed size stays in registers, and one of another size would allocate.
  const std::conditional_t<Size == Eigen::Dynamic, Eigen::Map<const Square>, Square> axes =
      Square::Map(frame.axes, size, size);
  for (Index j = 0; j < rows.columns; ++j) {
    Column::Map(out.column(j) + first, size) =
        axes.lazyProduct(Column::Map(rows.column(j) + first, size))
            .cwiseProduct(Column::Map(roots, size));
  }
}

}  // namespace

Riccati::Step::Step(const OcpQp& qp)
    : z(Vector::Zero(qp.variables())),
      rows(Vector::Zero(qp.rows())),
      aims(Matrix::Zero(padded(qp.states()), qp.size())),
      slopes(aims) {}

Riccati::Riccati(const OcpQp& qp, std::vector<RowFrame> frames)
    : qp_(qp),
      frames_(std::move(frames)),
      roots_(qp.rows()),
      inverse_roots_(qp.rows()),
      slopes_(qp.variables()) {
  const Index n = qp.states(), free = std::ssize(qp.free_start);
  const auto height_of = [&](Index k) {
    return qp.stage(k).constraints.height + qp.stage(k).transition.height;
  };
  Index for_triangles = StackedQr::size(n, free), for_reflections = 0, widest = 0, largest = 0;
  for (Index k = 0; k < qp.size(); ++k) {
    const Index width = qp.stage(k).root.height;
    for_triangles += StackedQr::size(0, width) + padded(n) * padded(n);
    for_reflections += height_of(k) * (width + 1);
    widest = std::max(widest, width);
    largest = std::max(largest, height_of(k) * width);
  }
  triangles_.resize(for_triangles);
  reflections_.resize(for_reflections);
  stacked_.resize(largest);
  stacked_tiles_.resize(widest / panel_lanes);
  start_ = StackedQr::at(triangles_.data(), n, free);
  double *next = triangles_.data() + StackedQr::size(n, free), *below = reflections_.data();
  factors_.reserve(qp.size());
  for (Index k = 0; k < qp.size(); ++k) {
    const Index width = qp.stage(k).root.columns;
    StackedQr qr = StackedQr::at(next, 0, width);
    qr.below = {below, height_of(k), width};
    const Panel value{next + StackedQr::size(0, width), padded(n), n};
    next = std::fill_n(value.data, value.size(), 0.0);
    factors_.push_back({qr, value, below + qr.below.size()});
    below = factors_.back().side + height_of(k);
  }
  top_.setZero(widest);
  std::ranges::sort(frames_, {}, &RowFrame::row);
  if (!frames_.empty()) {
    framed_.resize(std::ranges::max(frames_, {}, &RowFrame::size).size);
    row_forces_.resize(qp.rows());
  }
  start_side_ = start_slope_ = state_ = costate_ = Vector::Zero(padded(n));
}

void Riccati::factor(const Vector& weights, double damping, Method method) {
  factor_from(qp_.size() - 1, weights, damping, method);
}

void Riccati::refactor(const Vector& weights, Index last, Method method) {
  if (!frames_.empty()) last = qp_.size() - 1;
  for (Index k = 0; k <= last; ++k) factors_[k].has_reflections = false;
  factor_from(last, weights, 1, method);
}

void Riccati::factor_from(Index last, const Vector& weights, double damping, Method method) {
  const Index n = qp_.states();
  roots_ = weights.cwiseSqrt();
  inverse_roots_ = roots_.cwiseMax(std::numeric_limits<double>::min()).cwiseInverse();
  Index work = 0;
  auto first_frame = frames_.end();
  for (Index k = last; k >= 0; --k) {
    const OcpQp::Stage& stage = qp_.stage(k);
    auto& [qr, value, side, has_reflections] = factors_[k];
    const auto end = first_frame;
    while (first_frame != frames_.begin() && (first_frame - 1)->row >= stage.first_row)
      --first_frame;
    const std::span frames(first_frame, end);
    prefetch(k - 1);
    has_reflections =
        has_reflections || method == Method::reflections || !factor_by_cholesky(k, frames);
    if (has_reflections) {
      stack(k, frames, qr.below);
      std::copy_n(stage.root.data, stage.root.size(), qr.triangle.data);
      qr.factor();
    }
    for (Index i = 0; i < n; ++i) {
      const double* row = qr.triangle.column(stage.controls + i) + stage.controls;
      for (Index j = i; j < n; ++j) value.column(j)[i] = row[j];
    }
    if ((work += qr.below.size() * qr.below.columns) >= work_per_pulse) {
      pulse();
      work = 0;
    }
  }
  if (qp_.free_start.empty()) return;
  std::fill(start_.triangle.data, start_.records, 0.0);
  for (Index j = 0; j < start_.below.columns; ++j) {
    start_.triangle.column(j)[j] = damping * qp_.ridge[j];
    std::copy_n(factors_[0].value.column(qp_.free_start[j]), n, start_.below.column(j));
  }
  start_.factor();
}

bool Riccati::factor_by_cholesky(Index k, std::span<const RowFrame> frames) {
  const OcpQp::Stage& stage = qp_.stage(k);
  StackedQr qr = factors_[k].qr;
  qr.below.data = stacked_.data();
  if (stage.constraints.tiles != nullptr && frames.empty()) {
    const auto above = [](Index height) { return (Tiles{1} << (height / panel_lanes)) - 1; };
    const Tiles of_value = above(qr.below.height) - above(stage.constraints.height);
    for (Index j = 0; j < qr.triangle.height / panel_lanes; ++j)
      stacked_tiles_[j] = stage.constraints.tiles[j] | of_value;
    qr.below.tiles = stacked_tiles_.data();
  }
  stack(k, frames, qr.below);
  return qr.factor_by_cholesky(stage.has_root ? stage.root : Panel(), least_pivot_share);
}

/// out = [the rows, times the roots of their weights; the next stage's V, times the transition]
void Riccati::stack(Index k, std::span<const RowFrame> frames, const Panel& out) const {
  const OcpQp::Stage& stage = qp_.stage(k);
  stack_rows(stage.constraints, roots_.data() + stage.first_row,
             k + 1 < qp_.size() ? factors_[k + 1].value : Panel(), stage.transition, out);
  for (const RowFrame& frame : frames) {
    const auto stack_one = frame.size == 2   ? stack_frame<2>
                           : frame.size == 3 ? stack_frame<3>
                           : frame.size == 4 ? stack_frame<4>
                                             : stack_frame<Eigen::Dynamic>;
    stack_one(frame, &roots_[frame.row], frame.row - stage.first_row, stage.constraints, out);
  }
}

/// From the rows to the frames' axes, or back.
void Riccati::turn_frames(Vector& values, bool is_back) {
  for (const auto& [row, size, axes] : frames_) {
    const Index across = is_back ? 1 : size, down = is_back ? size : 1;
    framed_.head(size) = values.segment(row, size);
    for (Index i = 0; i < size; ++i) {
      double sum = 0;
      for (Index j = 0; j < size; ++j) sum += axes[j * across + i * down] * framed_[j];
      values[row + i] = sum;
    }
  }
}

/// A long program outgrows the cache, and the processor doesn't foresee a sweep's jumps.
void Riccati::prefetch(Index k) const {
  constexpr Index line = 8, most_for_cache = 1 << 18;
  if (qp_.entries() < most_for_cache || k < 0 || k >= qp_.size()) return;
  const auto fetch = [](const double* at, const double* end) {
    for (; at < end; at += line) hwy::Prefetch(at);
  };
  const Factor& factor = factors_[k];
  fetch(factor.qr.triangle.data, factor.value.data + factor.value.size());
  if (factor.has_reflections) fetch(factor.qr.below.data, factor.side);
  fetch(qp_.stage(k).transition.data, qp_.stage(k).root.data);
}

void Riccati::solve(const QpResiduals& residuals, const Vector& forces, Step& step) {
  sweep_backward(residuals, forces, step);
  solve_start(step);
  sweep_forward(residuals, step);
  step.is_sharp = false;
}

void Riccati::sweep_backward(const QpResiduals& residuals, const Vector& forces, Step& step) {
  const Index n = qp_.states();
  slopes_ = residuals.gradient;
  if (!frames_.empty()) turn_frames(row_forces_ = forces, true);
  const double* row_forces = frames_.empty() ? forces.data() : row_forces_.data();
  for (Index k = qp_.size(); k-- > 0;) {
    const OcpQp::Stage& stage = qp_.stage(k);
    auto& [qr, value, side, has_reflections] = factors_[k];
    prefetch(k - 1);
    const Index m = stage.controls, rows = stage.constraints.height;
    double* slope = &slopes_[stage.first_variable];
    if (has_reflections) {
      Vector::Map(side, rows) = forces.segment(stage.first_row, rows)
                                    .cwiseProduct(inverse_roots_.segment(stage.first_row, rows));
    } else {
      add_transposed_product(stage.constraints, row_forces + stage.first_row, slope, -1);
    }
    if (k + 1 < qp_.size()) {
      const Panel& next = factors_[k + 1].value;
      double* aim = has_reflections ? side + rows : state_.data();
      Vector::Map(aim, next.height) = step.aims.col(k + 1);
      add_product(next, &residuals.defects(0, k), aim, -1);
      costate_ = step.slopes.col(k + 1);
      if (!has_reflections) add_transposed_product(next, aim, costate_.data(), -1);
      add_transposed_product(stage.transition, costate_.data(), slope);
    }
    if (has_reflections) qr.reflect(side, top_.data());
    qr.solve_transposed(m, slope);
    double* controls = &step.z[stage.first_variable];
    for (Index i = 0; i < m; ++i) controls[i] = (has_reflections ? top_[i] : 0) - slope[i];
    for (Index i = 0; i < n; ++i) {
      step.aims(i, k) = has_reflections ? top_[m + i] : 0;
      step.slopes(i, k) = slope[m + i];
    }
  }
}

void Riccati::solve_start(Step& step) {
  state_.setZero();
  start_side_ = step.aims.col(0);
  const Index free = start_.below.columns;
  if (free == 0) return;
  start_.reflect(start_side_.data(), top_.data());
  for (Index j = 0; j < free; ++j) start_slope_[j] = step.slopes(qp_.free_start[j], 0);
  start_.solve_transposed(free, start_slope_.data());
  top_.head(free) -= start_slope_.head(free);
  start_.solve(free, top_.data());
  for (Index j = 0; j < free; ++j) state_[qp_.free_start[j]] = top_[j];
}

/// With M = Q [R; 0] and Qᵀ b = [top; side], the residual b − M z is Q [top − R z; side].
void Riccati::sharpen(const Vector& forces, Step& step) {
  const Index n = qp_.states();
  start_.reflect_back(start_slope_.data(), start_side_.data());
  step.aims.col(0) = start_side_;
  for (Index k = 0; k < qp_.size(); ++k) {
    const OcpQp::Stage& stage = qp_.stage(k);
    auto& [qr, value, side, has_reflections] = factors_[k];
    double* top = &slopes_[stage.first_variable];
    std::copy_n(&step.aims(0, k), n, top + stage.controls);
    qr.reflect_back(top, side);
    for (Index i = 0, row = stage.first_row; i < stage.rows; ++i, ++row) {
      const double inverse = inverse_roots_[row];
      if (inverse < 1) step.rows[row] = (forces[row] * inverse - side[i]) * inverse;
    }
    if (k + 1 < qp_.size()) std::copy_n(side + stage.constraints.height, n, &step.aims(0, k + 1));
  }
  step.is_sharp = true;
}

void Riccati::sweep_forward(const QpResiduals& residuals, Step& step) {
  step.rows.setZero();
  for (Index k = 0; k < qp_.size(); ++k) {
    const OcpQp::Stage& stage = qp_.stage(k);
    prefetch(k + 1);
    double* z = &step.z[stage.first_variable];
    for (Index i = 0; i < qp_.states(); ++i) z[stage.controls + i] = state_[i];
    factors_[k].qr.solve(stage.controls, z);
    state_ = residuals.defects.col(k);
    add_product(stage.transition, z, state_.data());
    add_product(stage.constraints, z, step.rows.data() + stage.first_row);
  }
  turn_frames(step.rows, false);
}

void Riccati::advance(const Step& step, double length, double dual_length, QpPoint& point) {
  point.z += length * step.z;
  for (Index k = 1; k < qp_.size(); ++k) {
    const OcpQp::Stage& stage = qp_.stage(k);
    state_ = step.aims.col(k);
    if (!step.is_sharp)
      add_product(factors_[k].value, &step.z[stage.first_variable + stage.controls], state_.data(),
                  -1);
    // The slope and the quadratic part may cancel, so they meet before they are added.
    top_.head(state_.size()) = step.slopes.col(k);
    add_transposed_product(factors_[k].value, state_.data(), top_.data(), -1);
    point.costates.col(k) += dual_length * top_.head(state_.size());
  }
}

}  // namespace rachford
