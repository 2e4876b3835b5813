#include "engines/sampled/barrier.hpp"

#include <algorithm>
#include <cmath>

#include "qp/cones/elastic_limits.hpp"
#include "qp/cones/second_order_cones.hpp"
#include "qp/interior_point.hpp"

namespace rachford {
namespace {

/// A factor on the penalty, so that the controls' bounds give way last.
constexpr double box_penalty = 1e3;
/// On the steps of a linear program, next to a unit cost. It doesn't slow them.
constexpr double conflict_damping = 1e-9;
/// Below this share of the largest, a conflict's multiplier is only what the barrier leaves.
constexpr double idle_multiplier = 1e-9;

std::vector<OcpQp::StageSize> stages_like(const OcpQp& qp) {
  std::vector<OcpQp::StageSize> stages;
  stages.reserve(qp.size());
  for (Index k = 0; k < qp.size(); ++k) stages.push_back({qp.stage(k).controls, qp.stage(k).rows});
  return stages;
}

/// The program in the steps from its point, with rows and costs of unit size. So a large offset of
/// the states costs no digits.
class ScaledProgram {
 public:
  ScaledProgram(StepProgram& program, const BarrierTask& task)
      : program_(program), task_(task), qp_(program.qp.states(), stages_like(program.qp)) {
    const OcpQp& given = program.qp;
    given.rows_at(program.point.z, rows_);
    for (Index k = 0; k < qp_.size(); ++k) scale_stage(k);
    qp_.proximal = task.seeks_conflict;
    qp_.linear = given.linear.cwiseQuotient(program.variable_costs);
    qp_.free_start = given.free_start;
    // Far below any curvature that matters, and far above the rounding of the heaviest rows.
    qp_.ridge =
        1e-7 * Vector(given.of(0, program.sizes).tail(qp_.states())(qp_.free_start)).cwiseInverse();
    to_user_ = program.row_costs.cwiseQuotient(program.row_sizes);
    damping_.setZero(qp_.rows());
    for (const StepProgram::Node& node : program.nodes()) add_limits(node);
  }

  double solve(std::int64_t& steps) {
    ElasticLimits limits(limits_);
    SecondOrderCones cones(cones_, Vector::Map(cone_bounds_.data(), std::ssize(cone_bounds_)));
    if (task_.distance) {
      const Vector rows = Vector::Zero(qp_.rows());
      limits.start_from(rows, Vector::Map(starts_.data(), std::ssize(starts_)), *task_.distance);
      cones.start_from(rows, Vector::Map(cone_starts_.data(), std::ssize(cone_starts_)),
                       *task_.distance);
    }
    InteriorPoint method(qp_, {&limits, &cones}, {program_.sizes, damping_, true}, QpPoint(qp_));
    const QpStatus status = method.finish(task_.tolerance);
    steps += method.steps();
    QpPoint point = method.point();
    Vector multipliers = Vector::Zero(qp_.rows());
    limits.add_multipliers(multipliers);
    cones.add_multipliers(multipliers);
    if (task_.seeks_conflict) make_stationary(point, multipliers);
    program_.point.z += point.z;
    program_.multipliers = multipliers.cwiseProduct(to_user_);
    for (Index k = 0; k < qp_.size(); ++k) {
      program_.point.costates.col(k).head(qp_.states()) =
          point.costates.col(k)
              .head(qp_.states())
              .cwiseProduct(qp_.of(k, program_.variable_costs).tail(qp_.states()));
    }
    double violation = std::isfinite(point.z.sum()) ? 0 : infinity;
    // A stall may have left the slacks or the dynamics far from met.
    if (status == QpStatus::stalled || status == QpStatus::max_steps)
      violation = std::max(violation, method.primal_residual());
    for (Index i = 0; i < std::ssize(limits_); ++i) {
      const double excess = limits.excesses()[i];
      if (program_.costs.penalty[limits_[i].row] == infinity || limits_[i].compliance > 0)
        violation = std::max(violation, limits_[i].equal ? std::abs(excess) : excess);
    }
    for (Index i = 0; i < std::ssize(cones_); ++i) {
      if (program_.costs.penalty[cones_[i].row] == infinity)
        violation = std::max(violation, cones.excess(i));
    }
    return std::max(violation - largest_margin_, 0.0);
  }

 private:
  void scale_stage(Index k) {
    OcpQp& given = program_.qp;
    const OcpQp::Stage& stage = given.stage(k);
    const Index n = qp_.states();
    const auto z = given.of(k, program_.point.z);
    qp_.constraints(k) =
        program_.row_sizes.segment(stage.first_row, stage.rows).cwiseInverse().asDiagonal() *
        given.constraints(k);
    if (k + 1 < qp_.size()) {
      qp_.transition(k) = given.transition(k);
      qp_.drifts.col(k).head(n) = given.transition(k).lazyProduct(z) + given.drifts.col(k).head(n) -
                                  given.of(k + 1, program_.point.z).tail(n);
    }
    if (task_.seeks_conflict) {
      qp_.root(k).diagonal().head(stage.controls) =
          std::sqrt(conflict_damping / static_cast<double>(qp_.size())) *
          given.of(k, program_.sizes).head(stage.controls).cwiseInverse();
      return;
    }
    const Vector factors = given.of(k, program_.variable_costs).cwiseSqrt().cwiseInverse();
    qp_.root(k) = given.root(k) * factors.asDiagonal();
    qp_.offsets(k) =
        (given.root(k).transpose().lazyProduct(z) + given.offsets(k)).cwiseProduct(factors);
  }

  [[nodiscard]] double bound_of(Index row, const Vector& bounds) const {
    return (bounds[row] - rows_[row]) / program_.row_sizes[row];
  }

  void add_limit(const RowLimit& limit, double start) {
    limits_.push_back(limit);
    starts_.push_back(start);
  }

  /// In the row's scaled units.
  [[nodiscard]] double margin_of(const StepProgram::Node& node, const StepTerm& term) const {
    if (term.is_soft || term.kind == StepTerm::Kind::box) return 0;
    const auto rows = program_.qp.constraints(node.stage)
                          .middleRows(node.row - qp_.stage(node.stage).first_row, node.rows);
    const double terms = (rows.cwiseAbs() * qp_.of(node.stage, program_.point.z).cwiseAbs()).sum();
    return task_.margin * (1 + terms / program_.row_sizes[node.row]);
  }

  void add_hard_limits(Index r, double penalty, double share, double margin = 0) {
    const RowCosts& costs = program_.costs;
    const double start = program_.multipliers[r] / to_user_[r];
    const bool equal = costs.lower[r] == costs.upper[r];
    if (costs.upper[r] < infinity)
      add_limit({r, 1, bound_of(r, costs.upper) - (equal ? 0 : margin), equal, penalty, share},
                start);
    if (costs.lower[r] > -infinity && !equal)
      add_limit({r, -1, -bound_of(r, costs.lower) - margin, false, penalty, share}, -start);
  }

  /// Whether a row is of the fixed start alone, and holds but for rounding. It would get an
  /// arbitrary multiplier.
  [[nodiscard]] bool is_settled(const StepProgram::Node& node) const {
    if (node.stage > 0 || node.slack >= 0) return false;
    const auto rows = program_.qp.constraints(0).middleRows(node.row, node.rows);
    const Index controls = qp_.stage(0).controls;
    const auto is_moved = [&](Index i) { return peak(rows.col(controls + i)) > 0; };
    if (peak(rows.leftCols(controls)) > 0 || std::ranges::any_of(qp_.free_start, is_moved))
      return false;
    const RowCosts& costs = program_.costs;
    const Vector left =
        costs.upper.segment(node.row, node.rows) - rows_.segment(node.row, node.rows);
    const double excess = std::max(left.tail(node.rows - 1).norm() - left[0],
                                   costs.lower[node.row] - rows_[node.row]);
    return !task_.seeks_conflict ? excess <= 100 * costs.tolerance[node.row] : excess <= 0;
  }

  void add_limits(const StepProgram::Node& node) {
    const RowCosts& costs = program_.costs;
    const Index r = node.row;
    if (node.kind == StepProgram::Node::damping) {
      damping_[r] = task_.seeks_conflict ? 0 : 1;
      return;
    }
    const StepTerm& term = program_.model().form.terms[node.term];
    if (term.is_soft && term.feeds < 0 && task_.seeks_conflict) return;
    if (!term.is_soft && is_settled(node)) return;
    const double penalty = task_.penalty * (term.kind == StepTerm::Kind::box ? box_penalty : 1);
    const double margin = task_.margin > 0 ? margin_of(node, term) : 0;
    largest_margin_ = std::max(largest_margin_, margin);
    if (node.slack >= 0) {
      add_hard_limits(r + node.rows, penalty, node.share);
      damping_[r + node.rows] = node.share;
    }
    if (node.rows > 1) {
      if (costs.upper[r] == infinity || costs.penalty[r] == 0) return;
      const double own = costs.penalty[r] < infinity ? costs.penalty[r] / to_user_[r] : penalty;
      cones_.push_back({r, node.rows, own, node.share});
      for (Index i = r; i < r + node.rows; ++i) {
        cone_bounds_.push_back(bound_of(i, costs.upper) - (i == r ? margin : 0));
        cone_starts_.push_back(program_.multipliers[i] / to_user_[i]);
      }
    } else if (!term.is_soft) {
      add_hard_limits(r, penalty, 1, margin);
    } else if (costs.upper[r] < infinity) {
      // The two parts of the penalty are two limits on the row.
      const double start = program_.multipliers[r] / to_user_[r],
                   linear = costs.penalty[r] / to_user_[r];
      const double curvature = costs.curvature[r] * program_.row_sizes[r] / to_user_[r];
      const double bound = bound_of(r, costs.upper);
      if (linear > 0) add_limit({r, 1, bound, false, linear, node.share}, std::min(start, linear));
      if (curvature > 0)
        add_limit({r, 1, bound, false, penalty, node.share, 1 / curvature}, start - linear);
    }
  }

  /// A proof has no cost to absorb what is left of the gradient, so that must be rounding. This
  /// drops the idle multipliers, and changes the rest by the least shares that make up for it.
  void make_stationary(QpPoint& point, Vector& multipliers) const {
    Vector weights = multipliers.cwiseAbs();
    for (const ConeLimit& cone : cones_)
      weights.segment(cone.row, cone.size).setConstant(weights[cone.row]);
    double largest = 0;
    for (const StepProgram::Node& node : program_.nodes())
      largest = std::max(largest, weights[node.row] / node.share);
    for (const StepProgram::Node& node : program_.nodes()) {
      const Index count = node.rows + (node.slack >= 0 ? 1 : 0);
      for (Index r = node.row; r < node.row + count; ++r) {
        if (weights[r] <= idle_multiplier * node.share * largest) weights[r] = multipliers[r] = 0;
      }
    }
    Riccati riccati(qp_);
    Riccati::Step step(qp_);
    QpResiduals residuals(qp_);
    weights *= 1e3 / largest;
    riccati.factor(weights);
    for (int pass = 0; pass < 4; ++pass) {
      residuals.evaluate(qp_, point, multipliers);
      residuals.defects.setZero();
      riccati.solve(residuals, Vector::Zero(qp_.rows()), step);
      if (!std::isfinite(step.z.sum())) return;
      riccati.advance(step, 0, 1, point);
      multipliers += weights.cwiseProduct(step.rows);
    }
  }

  StepProgram& program_;
  const BarrierTask& task_;
  OcpQp qp_;
  Vector rows_, damping_;
  double largest_margin_ = 0;
  Vector to_user_;  // From each row's scaled multiplier.
  std::vector<RowLimit> limits_;
  std::vector<ConeLimit> cones_;
  std::vector<double> starts_, cone_bounds_, cone_starts_;
};

}  // namespace

double solve_by_barrier(StepProgram& program, const BarrierTask& task, std::int64_t& steps) {
  return ScaledProgram(program, task).solve(steps);
}

}  // namespace rachford
