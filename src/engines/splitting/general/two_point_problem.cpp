#include "engines/splitting/general/two_point_problem.hpp"

#include <algorithm>
#include <cmath>

#include "engines/elements/mesh.hpp"
#include "runtime/ranks.hpp"

namespace rachford {
namespace {

/// A condition is missed by its multiplier over the square of this, which is rounding. More would
/// make a constraint of the rounding in a condition that repeats another.
constexpr double hard_root = 1e8;

void sum_entries(MPI_Comm comm, Eigen::Ref<Matrix> values) {
  sum_over_ranks(comm, std::span(values.data(), values.size()));
}

}  // namespace

StageTree tree_over(const QuadraticModel& model, const std::vector<Element>& elements,
                    const Vector& work, MPI_Comm comm) {
  const std::vector<CellDemand> demands = cell_demands(model.plant(), 1);
  Vector growth = Vector::Zero(work.size() + 1), with_last = growth;
  with_last.head(work.size()) = work;
  for (Index k = 0; k < work.size(); ++k) {
    const Cell& cell = model.cell_at(elements[k].elapsed_at(0));
    growth[k] = demands[&cell - model.plant().cells().data()].for_growth * element_growth *
                elements[k].width() / (cell.end - cell.begin);
  }
  std::vector<Index> pinned;
  for (const Conditions::Block& block : model.conditions().blocks) {
    pinned.push_back(
        std::ranges::lower_bound(elements, block.elapsed, {},
                                 [](const Element& element) { return element.elapsed_at(0); }) -
        elements.begin());
  }
  return {with_last, growth, pinned, size_of(comm), rank_of(comm)};
}

TwoPointProblem::TwoPointProblem(MPI_Comm comm, const QuadraticModel& model,
                                 const std::vector<Element>& elements, const Scales& scales,
                                 const StageTree& tree)
    : comm_(comm),
      model_(model),
      tree_(tree),
      transcription_(model, elements, 1 / scales.cost, scales.states),
      reduction_(transcribe(scales), tree),
      roots_(Vector::Zero(qp().rows())),
      targets_(roots_),
      aims_(qp().size()),
      forces_(Vector::Zero(qp().variables())),
      point_multipliers_(Vector::Zero(std::ssize(points_))) {
  for (const Transcription::Equation& equation : transcription_.equations()) {
    roots_[transcription_.row_at(equation.place)] = hard_root;
    targets_[transcription_.row_at(equation.place)] = hard_root * equation.target;
  }
  if (tree.first() < tree.end() && tree.end() == qp().size()) set_rows(qp().size() - 1, Matrix());
}

const OcpQp& TwoPointProblem::transcribe(const Scales& scales) {
  for (const PointRow& row : model_.points()) {
    const double size = std::max(row.weights.cwiseAbs().dot(scales.states), 1e-150);
    points_.push_back(
        {transcription_.add_state_row(transcription_.knot_at(row.elapsed), row.weights / size),
         size});
  }
  transcription_.complete(scales.rows.head(model_.controls()));
  return qp();
}

void TwoPointProblem::set_rows(Index element, const Matrix& rows) {
  const OcpQp::Stage& stage = qp().stage(element);
  Matrix all = Matrix::Zero(stage.rows + rows.rows(), stage.constraints.columns);
  all.topRows(stage.rows) =
      roots_.segment(stage.first_row, stage.rows).asDiagonal() * stage.constraints.top(stage.rows);
  all.bottomLeftCorner(rows.rows(), rows.cols()) = rows;
  reduction_.set_rows(element, all);
  aims_[element].setZero(all.rows());
  aims_[element].head(stage.rows) = targets_.segment(stage.first_row, stage.rows);
}

void TwoPointProblem::factor() {
  Matrix message = reduction_.factor_own();
  sum_entries(comm_, message);
  reduction_.factor_shared(message);
  for (Point& point : points_) point.compliance.resize(0);
}

void TwoPointProblem::pass(const Vector& forces, bool is_affine, bool with_multipliers,
                           const Exchange& exchange) {
  for (Index k = tree_.first(); k < tree_.end(); ++k)
    reduction_.aims(k) = (is_affine ? 1 : 0) * aims_[k];
  Matrix message = reduction_.reduce(forces, is_affine);
  if (exchange) {
    exchange(message);
  } else {
    sum_entries(comm_, message);
  }
  reduction_.substitute(message, with_multipliers);
}

Vector TwoPointProblem::point_values() const {
  Vector values = Vector::Zero(std::ssize(points_));
  for (Index j = 0; j < values.size(); ++j) {
    const auto [stage, row] = points_[j].place;
    if (stage < tree_.first() || stage >= tree_.end()) continue;
    values[j] = qp().stage(stage).constraints.top(row + 1).row(row).dot(
        qp().of(stage, reduction_.point().z));
  }
  sum_entries(comm_, values);
  return values;
}

void TwoPointProblem::push(const Point& point, double multiplier, Vector& forces) const {
  const auto [stage, row] = point.place;
  qp().of(stage, forces) += multiplier * qp().stage(stage).constraints.top(row + 1).row(row);
}

/// Hildreth's method, on the multipliers of the point rows. All ranks take the same steps.
void TwoPointProblem::hold_points(Vector values) {
  constexpr int max_sweeps = 1000;
  // The conditions fix a row that gives way no more than they do, or than the rounding of a solve.
  constexpr double least_compliance = 1e-13;
  point_multipliers_.setZero();
  for (int sweep = 0; sweep < max_sweeps; ++sweep) {
    double change = 0;
    for (Index j = 0; j < values.size(); ++j) {
      Point& point = points_[j];
      double& multiplier = point_multipliers_[j];
      const double lower = model_.points()[j].lower / point.size,
                   upper = model_.points()[j].upper / point.size;
      if (multiplier == 0 && lower <= values[j] && values[j] <= upper) continue;
      if (point.compliance.size() == 0) {
        Vector forces = Vector::Zero(forces_.size());
        push(point, -1, forces);
        pass(forces, false, false, {});
        point.compliance = point_values();
      }
      const double compliance = point.compliance[j];
      if (!(compliance > least_compliance)) continue;
      const double free = values[j] + compliance * multiplier;
      const double step = (free - std::clamp(free, lower, upper)) / compliance - multiplier;
      multiplier += step;
      values -= step * point.compliance;
      change = std::max(change, std::abs(step) * compliance);
    }
    if (change <= 4 * epsilon) break;
  }
}

void TwoPointProblem::solve(bool with_multipliers, const Exchange& exchange) {
  pass(forces_, true, with_multipliers, exchange);
  if (points_.empty()) return;
  hold_points(point_values());
  Vector forces = forces_;
  for (Index j = 0; j < point_multipliers_.size(); ++j)
    push(points_[j], point_multipliers_[j], forces);
  pass(forces, true, with_multipliers, {});
}

Vector TwoPointProblem::adjoint(Index element) const {
  return reduction_.point().costates.col(element + 1).head(model_.states()) /
         -transcription_.factor();
}

Vector TwoPointProblem::all_variables() const {
  Vector z = reduction_.point().z;
  sum_entries(comm_, z);
  return z;
}

void TwoPointProblem::add_dual(Witness& witness) {
  const QpPoint& point = reduction_.point();
  Vector gradient = Vector::Zero(qp().variables());
  qp().of(0, gradient).tail(qp().states()) = point.costates.col(0).head(qp().states());
  Vector multipliers(transcription_.equations().size());
  for (Index i = 0; i < multipliers.size(); ++i) {
    const auto [stage, row] = transcription_.equations()[i].place;
    multipliers[i] = -hard_root * reduction_.aims(stage)[row];
  }
  transcription_.add_dual(transcription_.expand(point.z), point, gradient, multipliers, witness);
  for (Index j = 0; j < point_multipliers_.size(); ++j)
    witness.point_multipliers[j] =
        point_multipliers_[j] / transcription_.factor() / points_[j].size;
}

}  // namespace rachford
