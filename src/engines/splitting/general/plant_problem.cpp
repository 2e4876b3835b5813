#include "engines/splitting/general/plant_problem.hpp"

#include <algorithm>
#include <cmath>

#include "engines/elements/mesh.hpp"
#include "engines/splitting/general/cone_tile.hpp"
#include "runtime/ranks.hpp"

namespace rachford {
namespace {

/// A condition is missed by its multiplier over the square of this, which is rounding. More would
/// make a constraint of the rounding in a condition that repeats another.
constexpr double hard_root = 1e8;
/// The conditions fix a row that gives way no more than they do, or than the rounding of a solve.
constexpr double least_compliance = 1e-13;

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

PlantProblem::PlantProblem(MPI_Comm comm, const QuadraticModel& model,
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

const OcpQp& PlantProblem::transcribe(const Scales& scales) {
  for (const QuadraticModel::Label& label : model_.labels()) {
    if (!label.is_point) continue;
    const auto rows = std::span(model_.points()).subspan(label.place, 1 + label.entries);
    double size = 1e-150;
    for (const PointRow& row : rows)
      size = std::max(size, row.weights.cwiseAbs().dot(scales.states));
    for (const PointRow& row : rows)
      points_.push_back(
          {transcription_.add_state_row(transcription_.knot_at(row.elapsed), row.weights / size),
           size, &row == rows.data() ? label.entries : 0});
  }
  transcription_.complete(scales.rows.head(model_.controls()));
  return qp();
}

void PlantProblem::set_rows(Index element, const Matrix& rows) {
  const OcpQp::Stage& stage = qp().stage(element);
  Matrix all = Matrix::Zero(stage.rows + rows.rows(), stage.constraints.columns);
  all.topRows(stage.rows) =
      roots_.segment(stage.first_row, stage.rows).asDiagonal() * stage.constraints.top(stage.rows);
  all.bottomLeftCorner(rows.rows(), rows.cols()) = rows;
  reduction_.set_rows(element, all);
  aims_[element].setZero(all.rows());
  aims_[element].head(stage.rows) = targets_.segment(stage.first_row, stage.rows);
}

void PlantProblem::factor() {
  Matrix message = reduction_.factor_own();
  sum_entries(comm_, message);
  reduction_.factor_shared(message);
  for (Point& point : points_) point.compliance.resize(0);
}

void PlantProblem::pass(const Vector& forces, bool is_affine, bool with_multipliers,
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

Vector PlantProblem::point_values() const {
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

void PlantProblem::push(const Point& point, double multiplier, Vector& forces) const {
  const auto [stage, row] = point.place;
  qp().of(stage, forces) += multiplier * qp().stage(stage).constraints.top(row + 1).row(row);
}

const Vector& PlantProblem::compliance_of(Index point) {
  Vector& compliance = points_[point].compliance;
  if (compliance.size() == 0) {
    Vector forces = Vector::Zero(forces_.size());
    push(points_[point], -1, forces);
    pass(forces, false, false, {});
    compliance = point_values();
  }
  return compliance;
}

/// The multiplier that is best while the others stay.
Vector PlantProblem::next_for_row(Index row, const Vector& values) {
  const PointRow& given = model_.points()[row];
  const double lower = given.lower / points_[row].size, upper = given.upper / points_[row].size;
  Vector multiplier = point_multipliers_.segment(row, 1);
  if (multiplier[0] == 0 && lower <= values[row] && values[row] <= upper) return multiplier;
  const double compliance = compliance_of(row)[row];
  const double free = values[row] + compliance * multiplier[0];
  if (compliance > least_compliance)
    multiplier[0] = (free - std::clamp(free, lower, upper)) / compliance;
  return multiplier;
}

/// A projected gradient step on a norm's multipliers. Twice the head's compliance, and twice the
/// sum of the entries', bound their matrix.
Vector PlantProblem::next_for_norm(Index head, const Vector& values) {
  const Index entries = points_[head].entries;
  Vector multipliers = point_multipliers_.segment(head, 1 + entries);
  Vector free = values.segment(head, 1 + entries), compliances = free;
  for (Index r = 0; r <= entries; ++r)
    free[r] -= model_.points()[head + r].upper / points_[head].size;
  if (peak(multipliers) == 0 && free[0] + free.tail(entries).norm() <= 0) return multipliers;
  for (Index r = 0; r <= entries; ++r) compliances[r] = 2 * compliance_of(head + r)[head + r];
  const double sum = compliances.tail(entries).sum(), both = sum + compliances[0];
  if (!(both > least_compliance)) return multipliers;
  // A ball's head doesn't move, and still needs a step of finite length.
  constexpr double least_share = 1e-3;
  compliances.tail(entries).setConstant(std::max(sum, least_share * both));
  compliances[0] = std::max(compliances[0], least_share * both);
  free += compliances.cwiseProduct(multipliers);
  using One = Eigen::Array<double, 1, 1>;
  const One top(free[0]), length(free.tail(entries).norm());
  const double kept =
      projected_length(top, length, compliances[1] / (compliances[0] + compliances[1]))[0];
  free[0] = std::max(free[0] + kept, 0.0);
  if (length[0] > 0) free.tail(entries) *= 1 - kept / length[0];
  return free.cwiseQuotient(compliances);
}

/// Hildreth's method, on the multipliers of the point rows. All ranks take the same steps.
void PlantProblem::hold_points(Vector values) {
  constexpr int max_sweeps = 1000;
  point_multipliers_.setZero();
  for (int sweep = 0; sweep < max_sweeps; ++sweep) {
    double change = 0;
    for (Index j = 0; j < values.size();) {
      const Vector next =
          points_[j].entries > 0 ? next_for_norm(j, values) : next_for_row(j, values);
      for (const double multiplier : next) {
        const double step = multiplier - std::exchange(point_multipliers_[j], multiplier);
        if (step != 0) {
          values -= step * compliance_of(j);
          change = std::max(change, std::abs(step) * compliance_of(j)[j]);
        }
        ++j;
      }
    }
    if (change <= 4 * epsilon) break;
  }
}

void PlantProblem::solve(bool with_multipliers, const Exchange& exchange) {
  pass(forces_, true, with_multipliers, exchange);
  if (points_.empty()) return;
  hold_points(point_values());
  Vector forces = forces_;
  for (Index j = 0; j < point_multipliers_.size(); ++j)
    push(points_[j], point_multipliers_[j], forces);
  pass(forces, true, with_multipliers, {});
}

Vector PlantProblem::adjoint(Index element) const {
  return reduction_.point().costates.col(element + 1).head(model_.states()) /
         -transcription_.factor();
}

Vector PlantProblem::all_variables() const {
  Vector z = reduction_.point().z;
  sum_entries(comm_, z);
  return z;
}

void PlantProblem::add_dual(Witness& witness) {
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
  for (Index j = 0; j < point_multipliers_.size(); ++j) {
    double* const head = &witness.point_multipliers[j];  // Rounding may have left it short.
    if (points_[j].entries > 0)
      *head = std::max(*head, Vector::Map(head + 1, points_[j].entries).stableNorm());
  }
}

}  // namespace rachford
