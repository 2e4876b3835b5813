#include "adjoint/structure.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/factor.hpp"
#include "ode/error_model.hpp"

namespace rachford {
namespace {

using Controls = Eigen::Array<bool, Eigen::Dynamic, 1>;

Staircase reached_by(const Model& model, std::span<const Cell> cells, const Controls& controls) {
  // A fitted entry is good to some tens of roundings of its peak on the cell.
  constexpr double fitted_terms = 4;
  Staircase staircase(model.states());
  if (model.has_given_input()) {
    Vector reached = Vector::Zero(model.states());
    for (const Cell& cell : cells)
      reached += model.misfit_in(cell).b() * Vector(controls.cast<double>());
    const Matrix units = reached.cwiseSign().asDiagonal();
    staircase.offer(units, units);
    return staircase;
  }
  Coefficients data = model.constants();
  // A polynomial's values at the Gauss nodes span all of its values.
  const auto any_sample = [&](const auto& adds) {
    bool added = false;
    for (const Cell& cell : cells) {
      Coefficients terms = model.peaks_in(cell);
      if (Model::varies_in(cell)) terms.entries() *= fitted_terms;
      for (const double xi : legendre::tables().nodes) {
        if (staircase.is_full()) return false;
        model.evaluate(cell, (1 - xi) / 2 * (cell.end - cell.begin), data);
        added = adds(terms) || added;
        if (!Model::varies_in(cell)) break;
      }
      if (!model.is_time_varying()) break;
    }
    return added;
  };
  const Vector chosen = controls.cast<double>();
  any_sample([&](const Coefficients& terms) {
    return staircase.offer(data.b() * chosen.asDiagonal(), terms.b());
  });
  while (any_sample(
      [&](const Coefficients& terms) { return staircase.extend_by(data.a(), terms.a()); })) {
  }
  return staircase;
}

/// `subspace_of` gives what is reached in each segment.
template <typename SubspaceOf>
Silent orthogonal_to(const Flow& flow, const AdjointBasis& basis, const SubspaceOf& subspace_of) {
  const Index n = flow.model().states();
  Matrix seen = Matrix::Zero(flow.segment_count() * n, basis.size());
  Matrix errors = seen;
  for (Index k = 0; k < flow.segment_count(); ++k) {
    const Staircase& staircase = subspace_of(flow.segments()[k]);
    const Matrix axes = staircase.basis().transpose();
    const auto p = basis.columns.middleRows(k * n, n);
    seen.middleRows(k * n, axes.rows()) = axes * p;
    errors.middleRows(k * n, axes.rows()) =
        magnitudes(axes) *
        Matrix(basis.errors.middleRows(k * n, n) + staircase.rounding() * p.cwiseAbs());
  }
  // Scaled so that no entry errs by more than 1, a pivot counts once it exceeds their root sum.
  const auto inverse = [](const Vector& sizes) -> Vector {
    return (sizes.array() > 0).select(sizes.cwiseInverse(), 1);
  };
  const Vector by_column = inverse(errors.colwise().maxCoeff());
  const Vector by_row = inverse((errors * by_column.asDiagonal()).rowwise().maxCoeff());
  seen = by_row.asDiagonal() * seen * by_column.asDiagonal();
  errors = by_row.asDiagonal() * errors * by_column.asDiagonal();
  const RankRevealingQr qr = reveal_columns(seen, 2 * peak(column_norms(errors)));

  // To first order, the exact weights differ by the pseudo-inverse applied to the errors.
  const Matrix weights = qr.basic_null_space();
  const Vector doubt = column_norms(errors * magnitudes(weights));
  const Matrix weight_errors = qr.right_inverse().rowwise().norm() * doubt.transpose();
  Silent silent{{}, by_column.asDiagonal() * weights, qr.kept_columns()};
  silent.adjoints = basis.combined(silent.weights);
  silent.adjoints.errors +=
      magnitudes(basis.columns) * Matrix(by_column.asDiagonal() * weight_errors);
  const Vector to_unit = column_norms(silent.adjoints.columns).cwiseInverse();
  for (Matrix* part : {&silent.weights, &silent.adjoints.columns, &silent.adjoints.errors}) {
    *part *= to_unit.asDiagonal();
  }
  return silent;
}

/// What a control has reached can fade below the adjoints' errors after it is switched off, and
/// then only seems orthogonal to them. So those directions are carried forward at unit length, and
/// the adjoints must stay orthogonal to them, until a waypoint fixes them.
template <typename SubspaceOf>
bool stay_orthogonal(const Flow& flow, const AdjointBasis& adjoints,
                     const SubspaceOf& subspace_of) {
  // A direction, or its weight in an adjoint, must stand this far above the errors to count.
  constexpr double clearance = 1e3;
  const Index n = flow.model().states();
  const std::vector<const Conditions::Block*> blocks = blocks_by_knot(flow);
  Matrix carried(n, 0);
  for (Index k = 0; k < flow.segment_count() && adjoints.size() > 0; ++k) {
    const Segment& segment = flow.segments()[k];
    const double error = segment.sized_error + segment.stiff_error;
    const Matrix own = RankRevealingQr(subspace_of(segment).basis(), 0).range();
    const auto beyond = [&](const Matrix& ways, double least) {
      return RankRevealingQr(ways - own * (own.transpose() * ways), least).range();
    };
    const Matrix given = beyond(carried, 10 * error);
    carried = beyond(segment.across() * given, clearance * error);
    if (carried.cols() < given.cols()) return false;
    const Matrix p = adjoints.columns.middleRows(k * n, n);
    const Vector errors =
        column_norms(adjoints.errors.middleRows(k * n, n)) + error * column_norms(p);
    if ((column_norms(carried.transpose() * p).array() > clearance * errors.array()).any())
      return false;
    carried.conservativeResize(n, carried.cols() + own.cols());
    carried.rightCols(own.cols()) = own;
    if (blocks[k + 1] == nullptr) continue;
    carried *= RankRevealingQr(blocks[k + 1]->weights * carried, 10 * error).null_space();
  }
  return true;
}

/// Whether some motion grows a thousandfold. An adjoint of unit length may then be below its error
/// late in the horizon, without being zero there.
bool grows(const Flow& flow) {
  const std::vector<Index>& observed = flow.model().observed_states();
  Matrix motion = Matrix::Zero(std::ssize(observed), std::ssize(observed));
  for (const Segment& segment : flow.segments()) {
    if (!(peak(motion) > 1)) motion.setIdentity();
    motion = Matrix(segment.across()(observed, observed)) * motion;
    if (peak(motion) > 1e3) return true;
  }
  return false;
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
  // The rows have unit length, and a dependent one keeps the rounding of a hundred or so others.
  return reveal_columns(std::move(rows), 100 * data_rounding).rank();
}

ControlMask uniform_mask(const Model& model, bool chosen) {
  return ControlMask::Constant(model.controls(), model.cells().back().stretch + 1, chosen);
}

Staircase controllable_subspace(const Model& model) {
  return reached_by(model, model.cells(), Controls::Constant(model.controls(), true));
}

Silent silent_adjoints(const Flow& flow, const AdjointBasis& basis, const ControlMask& chosen) {
  if (basis.size() == 0) return {basis, {}, {}};
  const Model& model = flow.model();
  const std::vector<Cell>& cells = model.cells();
  const Controls anywhere = chosen.rowwise().any();
  const bool alike = !model.is_time_varying() && (anywhere == chosen.rowwise().all()).all();
  if (chosen.cols() > 1 && !alike && (basis.is_shot || !grows(flow))) {
    int stretch = -1;
    Staircase reached(model.states());
    const auto subspace_of = [&](const Segment& segment) -> const Staircase& {
      if (std::exchange(stretch, segment.cell->stretch) == segment.cell->stretch) return reached;
      const auto first = cells.begin() + (segment.cell - cells.data());
      const auto end = std::find_if(first, cells.end(),
                                    [&](const Cell& cell) { return cell.stretch != stretch; });
      reached = reached_by(model, {first, end}, chosen.col(stretch));
      return reached;
    };
    Silent silent = orthogonal_to(flow, basis, subspace_of);
    if (stay_orthogonal(flow, silent.adjoints, subspace_of)) return silent;
  }
  const Staircase everywhere = reached_by(model, cells, anywhere);
  return orthogonal_to(flow, basis, [&](const Segment&) -> const Staircase& { return everywhere; });
}

}  // namespace rachford
