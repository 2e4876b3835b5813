#include "qp/ocp_qp.hpp"

#include <algorithm>

#include "algebra/factor.hpp"

namespace rachford {

OcpQp::OcpQp(Index states, const std::vector<StageSize>& sizes)
    : drifts(Matrix::Zero(padded(states), std::ssize(sizes))),
      start(Vector::Zero(states)),
      states_(states) {
  Index variables = 0, entries = 0;
  stages_.reserve(sizes.size());
  for (const auto& [controls, rows] : sizes) {
    const Index width = controls + states;
    const bool is_last = stages_.size() + 1 == sizes.size();
    const Stage& stage = stages_.emplace_back(Stage{controls,
                                                    rows,
                                                    variables,
                                                    rows_,
                                                    {nullptr, is_last ? 0 : padded(states), width},
                                                    {nullptr, padded(rows), width},
                                                    {nullptr, padded(width), width}});
    variables += padded(width);
    rows_ += padded(rows);
    entries += stage.transition.size() + stage.constraints.size() + stage.root.size();
  }
  linear = offsets_ = Vector::Zero(variables);
  storage_.setZero(entries);
  double* next = storage_.data();
  for (Stage& stage : stages_) {
    for (Panel* panel : {&stage.transition, &stage.constraints, &stage.root}) {
      panel->data = next;
      next += panel->size();
    }
  }
}

void OcpQp::set_squares(Index k, const MatrixView& root, const Eigen::Ref<const Vector>& offset) {
  Stage& stage = stages_[k];
  stage.has_root = root.rows() > 0;
  const Index width = root.cols(), kept = std::min(root.rows(), width);
  const auto take = [&](const MatrixView& triangle, const Eigen::Ref<const Vector>& side) {
    stage.root.top(width).leftCols(kept) = triangle.topRows(kept).transpose();
    offsets_.segment(stage.first_variable, kept) = side.head(kept);
  };
  bool is_triangular = true;
  for (Index j = 0; j < kept && is_triangular; ++j)
    is_triangular = (root.col(j).tail(root.rows() - j - 1).array() == 0).all();
  if (is_triangular) return take(root, offset);
  Matrix both(root.rows(), width + 1);
  both << root, offset;
  both = Qr(std::move(both)).r();
  take(both.leftCols(width), both.col(width));
}

void OcpQp::find_zeros() {
  tiles_.resize(variables() / panel_lanes);
  for (Stage& stage : stages_) {
    Tiles* own = &tiles_[stage.first_variable / panel_lanes];
    // The Riccati recursion stacks the transition below them.
    const bool fits = stage.constraints.height + stage.transition.height < max_tiled_height;
    stage.constraints.tiles = fits && find_tiles(stage.constraints, own) ? own : nullptr;
  }
}

void OcpQp::rows_at(const Vector& z, Vector& values) const {
  values.setZero(rows_);
  for (const Stage& stage : stages_)
    add_product(stage.constraints, z.data() + stage.first_variable,
                values.data() + stage.first_row);
}

Vector OcpQp::curvatures(const Vector& z) const {
  Vector found = Vector::Zero(size()), rooted = Vector::Zero(variables());
  for (Index k = 0; k < size(); ++k) {
    const Stage& stage = stages_[k];
    if (!stage.has_root) continue;
    add_transposed_product(stage.root, &z[stage.first_variable], &rooted[stage.first_variable]);
    found[k] = of(k, rooted).squaredNorm() / 2;
  }
  return found;
}

QpPoint::QpPoint(const OcpQp& qp)
    : z(Vector::Zero(qp.variables())), costates(Matrix::Zero(padded(qp.states()), qp.size())) {
  qp.of(0, z).tail(qp.states()) = qp.start;
}

QpResiduals::QpResiduals(const OcpQp& qp)
    : gradient(Vector::Zero(qp.variables())),
      defects(Matrix::Zero(padded(qp.states()), qp.size())) {
  Index widest = 0;
  for (const OcpQp::Stage& stage : qp.stages_) widest = std::max(widest, stage.root.height);
  misfit_.resize(widest);
}

void QpResiduals::evaluate(const OcpQp& qp, const QpPoint& point, const Vector& row_multipliers) {
  const Index n = qp.states();
  if (qp.proximal) {
    gradient.setZero();
  } else {
    gradient = qp.linear;
  }
  defects = qp.drifts;
  for (Index k = 0; k < qp.size(); ++k) {
    const OcpQp::Stage& stage = qp.stage(k);
    const double* z = &point.z[stage.first_variable];
    double* part = &gradient[stage.first_variable];
    for (Index i = 0; i < n; ++i) part[stage.controls + i] -= point.costates(i, k);
    for (Index i = 0; i < n && k > 0; ++i) defects(i, k - 1) -= z[stage.controls + i];
    add_transposed_product(stage.constraints, row_multipliers.data() + stage.first_row, part);
    if (stage.has_root && !qp.proximal) {
      misfit_.head(stage.root.height) =
          qp.offsets_.segment(stage.first_variable, stage.root.height);
      add_transposed_product(stage.root, z, misfit_.data());
      add_product(stage.root, misfit_.data(), part);
    }
    if (k + 1 == qp.size()) break;
    add_transposed_product(stage.transition, &point.costates(0, k + 1), part);
    add_product(stage.transition, z, &defects(0, k));
  }
}

}  // namespace rachford
