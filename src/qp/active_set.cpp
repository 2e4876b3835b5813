#include "qp/active_set.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {
namespace {

/// Each sweep on one active set gains the digits by which the stiffness exceeds the curvature,
/// unless the rows nearly depend on each other.
constexpr int max_refinements = 6;
/// A factor of this much in a weight doesn't slow that, and isn't worth a factorisation.
constexpr double like_weight = 16;
/// A multiplier and a slack weigh alike at about the cost's curvature, which is this share of the
/// stiffness.
constexpr double natural_share = 1e-8;

double bound_on(const RowCosts& costs, Index row, int state) {
  return state > 0 ? costs.upper[row] : costs.lower[row];
}

}  // namespace

RowCosts::RowCosts(Index rows)
    : lower(Vector::Constant(rows, -infinity)),
      upper(-lower),
      penalty(upper),
      curvature(Vector::Zero(rows)),
      stiffness(curvature),
      tolerance(curvature),
      damping(curvature) {}

ActiveSetMethod::ActiveSetMethod(const OcpQp& qp)
    : qp_(qp),
      riccati_(qp),
      step_(qp),
      residuals_(qp),
      rows_(qp.rows()),
      weights_(Vector::Zero(qp.rows())),
      forces_(qp.rows()),
      states_(qp.rows()) {}

void ActiveSetMethod::read_states(const RowCosts& costs, const Vector& multipliers) {
  for (Index r = 0; r < rows_.size(); ++r) {
    const double weight = natural_share * costs.stiffness[r];
    states_[r] =
        costs.lower[r] == costs.upper[r] && costs.penalty[r] == infinity ? on_bound : inside;
    for (const int side : {1, -1}) {
      const double excess = side * (rows_[r] - bound_on(costs, r, side));
      const double pressure = side * multipliers[r] + weight * (excess - costs.tolerance[r]);
      if (!(pressure > 0)) continue;
      const bool is_beyond = costs.penalty[r] == 0 || pressure > costs.penalty[r];
      states_[r] = side * (is_beyond ? beyond : on_bound);
    }
    if (costs.lower[r] == costs.upper[r] && costs.penalty[r] == 0) states_[r] = beyond;
  }
}

void ActiveSetMethod::factor(const RowCosts& costs) {
  Index last = is_factored_ ? -1 : qp_.size() - 1;
  is_exact_ = qp_.free_start.empty();
  for (Index k = 0; k < qp_.size(); ++k) {
    const OcpQp::Stage& stage = qp_.stage(k);
    for (Index r = stage.first_row; r < stage.first_row + stage.rows; ++r) {
      const int kind = std::abs(states_[r]);
      const double weight = costs.damping[r] + (kind == on_bound ? costs.stiffness[r]
                                                : kind == beyond ? costs.curvature[r]
                                                                 : 0);
      is_exact_ = is_exact_ && weight == 0;
      const bool is_alike = kind != beyond && weight < like_weight * weights_[r] &&
                            weights_[r] < like_weight * weight;
      if (weight == weights_[r] || is_alike) continue;
      weights_[r] = weight;
      last = std::max(last, k);
    }
  }
  if (last >= 0 || !qp_.free_start.empty()) riccati_.refactor(weights_, last);
  is_factored_ = true;
  ++steps_;
}

void ActiveSetMethod::sweep(const RowCosts& costs, QpPoint& point, Vector& multipliers) {
  const auto beyond_bound = [&](Index r) {
    return states_[r] / beyond * costs.penalty[r] +
           costs.curvature[r] * (rows_[r] - bound_on(costs, r, states_[r]));
  };
  for (Index r = 0; r < rows_.size(); ++r) {
    const int kind = std::abs(states_[r]);
    forces_[r] = kind == on_bound ? weights_[r] * (bound_on(costs, r, states_[r]) - rows_[r]) : 0;
    if (kind != on_bound) multipliers[r] = kind == beyond ? beyond_bound(r) : 0;
  }
  residuals_.evaluate(qp_, point, multipliers);
  riccati_.solve(residuals_, forces_, step_);
  riccati_.advance(step_, 1, 1, point);
  qp_.rows_at(point.z, rows_);
  miss_ = 0;
  for (Index r = 0; r < rows_.size(); ++r) {
    const int kind = std::abs(states_[r]);
    if (kind == beyond) multipliers[r] += costs.curvature[r] * step_.rows[r];
    if (kind != on_bound) continue;
    multipliers[r] += weights_[r] * step_.rows[r] - forces_[r];
    miss_ =
        std::max(miss_, std::abs(rows_[r] - bound_on(costs, r, states_[r])) / costs.tolerance[r]);
  }
}

bool ActiveSetMethod::change_states(const RowCosts& costs, const Vector& multipliers) {
  bool has_changed = false;
  for (Index r = 0; r < rows_.size(); ++r) {
    int& state = states_[r];
    const int before = state, side = state > 0 ? 1 : -1;
    const double penalty = costs.penalty[r], tolerance = costs.tolerance[r];
    if (state == inside) {
      const int entered = penalty == 0 ? beyond : on_bound;
      if (rows_[r] > costs.upper[r] + tolerance) state = entered;
      if (rows_[r] < costs.lower[r] - tolerance) state = -entered;
    } else if (costs.lower[r] == costs.upper[r] && (penalty == infinity || penalty == 0)) {
      continue;
    } else if (std::abs(state) == beyond) {
      if (side * (rows_[r] - bound_on(costs, r, side)) < -tolerance)
        state = penalty == 0 ? inside : side * on_bound;
    } else {
      // Releasing a smaller multiplier would move the row by less than its tolerance.
      const double noise = natural_share * costs.stiffness[r] * tolerance;
      if (side * multipliers[r] < -noise) state = inside;
      if (side * multipliers[r] > penalty + noise) state = side * beyond;
    }
    has_changed = has_changed || state != before;
  }
  return has_changed;
}

bool ActiveSetMethod::solve(const RowCosts& costs, QpPoint& point, Vector& multipliers,
                            int max_changes) {
  qp_.rows_at(point.z, rows_);
  read_states(costs, multipliers);
  for (int changes = 0;; ++changes) {
    factor(costs);
    bool has_changed = false;
    double last_miss = infinity;
    for (int pass = 0; pass < max_refinements && !has_changed; ++pass) {
      sweep(costs, point, multipliers);
      if (!std::isfinite(point.z.sum())) return false;
      has_changed = change_states(costs, multipliers);
      if (is_exact_ || (pass > 0 && (miss_ <= 1 || miss_ > last_miss / 2))) break;
      last_miss = miss_;
    }
    if (!has_changed) break;
    if (changes == max_changes) return false;
    // Rows that contradict each other leave huge multipliers, whose difference no sweep removes.
    multipliers.setZero();
  }
  for (Index r = 0; r < rows_.size(); ++r) {
    if (costs.lower[r] != costs.upper[r] && states_[r] * multipliers[r] < 0) multipliers[r] = 0;
  }
  return true;
}

}  // namespace rachford
