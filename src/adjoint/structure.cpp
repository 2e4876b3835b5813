#include "adjoint/structure.hpp"

#include <algorithm>

#include "algebra/factor.hpp"
#include "algebra/staircase.hpp"

namespace rachford {
namespace {

/// What an orthonormal stacked adjoint may hold of integration error alone.
double noise_level(const Flow& flow) {
  return 1e-11 * std::max(1.0, static_cast<double>(flow.segment_count()) / 30);
}

/// `subspace_of` gives each segment's controllable subspace.
template <typename SubspaceOf>
Matrix orthogonal_to(const Flow& flow, const Matrix& adjoints, const SubspaceOf& subspace_of) {
  const Index n = flow.model().states();
  Matrix seen = Matrix::Zero(flow.segment_count() * n, adjoints.cols());
  for (Index k = 0; k < flow.segment_count(); ++k) {
    const Matrix& subspace = subspace_of(flow.segments()[k]);
    seen.middleRows(k * n, subspace.cols()) = subspace.transpose() * adjoints.middleRows(k * n, n);
  }
  return reveal_columns(std::move(seen), noise_level(flow)).null_space();
}

/// True if no adjoint fades away within a segment. One that does may only seem to vanish before
/// it reaches a stretch on which a control acts.
bool persists(const Flow& flow, const Matrix& adjoints) {
  const Index n = flow.model().states();
  for (Index k = 0; k < flow.segment_count(); ++k) {
    const Matrix at_end = adjoints.middleRows(k * n, n);
    const Matrix at_begin = flow.segments()[k].across().transpose() * at_end;
    if (reveal_columns(at_begin, 1e-7).rank() < reveal_columns(at_end, noise_level(flow)).rank()) {
      return false;
    }
  }
  return true;
}

}  // namespace

Index count_independent(const Conditions& conditions, Index states) {
  Matrix rows =
      Matrix::Zero(static_cast<Index>(conditions.blocks.size()) * states, conditions.count());
  Index first = 0;
  for (const Conditions::Block& block : conditions.blocks) {
    rows(Eigen::seqN(first, states), block.rows) = block.weights.transpose();
    first += states;
  }
  return reveal_columns(std::move(rows), 1e-13).rank();
}

Matrix controllable_subspace(const Model& model, std::span<const Cell> cells) {
  Staircase staircase(model.states());
  Coefficients data = model.constants();
  // A polynomial's values at the Gauss nodes span all of its values.
  const auto for_each_sample = [&](const auto& visit) {
    for (const Cell& cell : cells) {
      for (const double xi : legendre::tables().nodes) {
        if (staircase.is_full()) return;
        model.evaluate(cell, (1 - xi) / 2 * (cell.end - cell.begin), data);
        visit();
        if (!Model::varies_in(cell)) break;
      }
      if (!model.is_time_varying()) return;
    }
  };
  Vector largest = Vector::Zero(model.controls());
  for_each_sample([&] { largest = largest.cwiseMax(data.b().colwise().norm().transpose()); });
  for_each_sample([&] {
    for (Index i = 0; i < model.controls(); ++i) {
      if (largest[i] > 0) staircase.offer(data.b().col(i) / largest[i]);
    }
  });
  for (Index closed = 0; closed < staircase.size() && !staircase.is_full();) {
    const Index first = std::exchange(closed, staircase.size());
    for_each_sample([&] { staircase.close_under(data.a(), first); });
  }
  return staircase.basis();
}

Matrix blocked_combinations(const Flow& flow, const Matrix& adjoints) {
  const Model& model = flow.model();
  const std::vector<Cell>& cells = model.cells();
  if (model.is_time_varying() && cells.back().stretch > 0) {
    std::vector<Matrix> by_stretch;
    for (auto first = cells.begin(); first != cells.end();) {
      const auto end = std::find_if(
          first, cells.end(), [&](const Cell& cell) { return cell.stretch != first->stretch; });
      by_stretch.push_back(controllable_subspace(model, {std::exchange(first, end), end}));
    }
    Matrix blocked = orthogonal_to(flow, adjoints, [&](const Segment& segment) -> const Matrix& {
      return by_stretch[segment.cell->stretch];
    });
    if (persists(flow, adjoints * blocked)) return blocked;
  }
  const Matrix everywhere = controllable_subspace(model, cells);
  return orthogonal_to(flow, adjoints, [&](const Segment&) -> const Matrix& { return everywhere; });
}

}  // namespace rachford
