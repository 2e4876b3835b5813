#include "qp/active_set.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace rachford {
namespace {

/// Each sweep on one active set gains the digits by which the stiffness exceeds the curvature,
/// unless the rows nearly depend on each other.
constexpr int max_refinements = 6;
/// A factor of this much in a weight doesn't slow that, and isn't worth a factorisation.
constexpr double like_weight = 16;
/// The weights that hold rows on their bounds, next to their scales. With the first, Cholesky's
/// method keeps eight digits, and so gains as many in each sweep as the weight does. That serves
/// for controls. Neighbouring rows of the states nearly depend on each other, and need the second.
constexpr double stiff = 1e8, rigid = 1e16;
/// A violated row leaves lesser violations in the rows around it, which go when it is held.
constexpr double leading_share = 1e-2;
/// Multipliers that leave their range within this factor of the first are released with it.
constexpr double like_release = 2;
/// Where only controls are held, changing all wrong rows at once seldom cycles, and is the quicker
/// way for this many sets.
constexpr int bold_changes = 4;
/// With more noise than this share, a multiplier can't decide its row's state.
constexpr double legible_noise = 1e-2;

/// A held row's multiplier is the difference of two forces, and has their rounding until the next
/// sweep. This is the largest share that has of any.
double noise_of(const RowCosts& costs, const Vector& forces, const Vector& multipliers) {
  const auto sizes = multipliers.array().abs() + costs.scale.array() * costs.tolerance.array();
  return epsilon * (forces.array() == 0).select(0, forces.array().abs() / sizes).maxCoeff();
}

double bound_on(const RowCosts& costs, Index row, int state) {
  return state > 0 ? costs.upper[row] : costs.lower[row];
}

}  // namespace

RowCosts::RowCosts(Index rows)
    : lower(Vector::Constant(rows, -infinity)),
      upper(-lower),
      penalty(upper),
      curvature(Vector::Zero(rows)),
      scale(curvature),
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
      feasible_(qp.rows()),
      states_(qp.rows()),
      is_control_(qp.rows()) {
  for (Index k = 0; k < qp.size(); ++k) {
    const OcpQp::Stage& stage = qp.stage(k);
    const auto rows = stage.constraints.top(stage.rows);
    for (Index i = 0; i < stage.rows; ++i)
      is_control_[stage.first_row + i] = (rows.row(i).tail(qp.states()).array() == 0).all();
  }
}

void ActiveSetMethod::read_states(const RowCosts& costs, const Vector& multipliers) {
  for (Index r = 0; r < rows_.size(); ++r) {
    const double weight = costs.scale[r];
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
  const bool was_sharp = std::exchange(is_sharp_, false);
  for (Index r = 0; r < rows_.size() && !is_sharp_; ++r)
    is_sharp_ = std::abs(states_[r]) == on_bound && !is_control_[r];
  Index last = is_factored_ && was_sharp == is_sharp_ ? -1 : qp_.size() - 1;
  is_exact_ = qp_.free_start.empty();
  for (Index k = 0; k < qp_.size(); ++k) {
    const OcpQp::Stage& stage = qp_.stage(k);
    for (Index r = stage.first_row; r < stage.first_row + stage.rows; ++r) {
      const int kind = std::abs(states_[r]);
      const double weight =
          costs.damping[r] + (kind == on_bound ? (is_sharp_ ? rigid : stiff) * costs.scale[r]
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
  if (last >= 0 || !qp_.free_start.empty())
    riccati_.refactor(weights_, last,
                      is_sharp_ ? Riccati::Method::reflections : Riccati::Method::cholesky);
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
  if (is_sharp_) riccati_.sharpen(forces_, step_);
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

std::pair<int, double> ActiveSetMethod::better_state(const RowCosts& costs, Index r,
                                                     double multiplier) const {
  const int state = states_[r], side = state > 0 ? 1 : -1;
  const double penalty = costs.penalty[r], tolerance = costs.tolerance[r];
  if (state == inside) {
    const double above = rows_[r] - costs.upper[r], below = costs.lower[r] - rows_[r];
    if (!(std::max(above, below) > tolerance)) return {state, 0};
    return {(above > below ? 1 : -1) * (penalty == 0 ? beyond : on_bound),
            std::max(above, below) * costs.scale[r]};
  }
  if (costs.lower[r] == costs.upper[r] && (penalty == infinity || penalty == 0)) return {state, 0};
  if (std::abs(state) == beyond) {
    const double within = side * (bound_on(costs, r, side) - rows_[r]);
    if (!(within > tolerance)) return {state, 0};
    return {penalty == 0 ? inside : side * on_bound, within * costs.scale[r]};
  }
  // Releasing a smaller multiplier would move the row by less than its tolerance.
  const double noise = costs.scale[r] * tolerance, own = side * multiplier;
  if (own < -noise) return {inside, -own};
  if (own > penalty + noise) return {side * beyond, own - penalty};
  return {state, 0};
}

bool ActiveSetMethod::change_states(const RowCosts& costs, const Vector& multipliers,
                                    double share) {
  std::array<double, 2> largest{};  // Among the rows that are off their bounds, and on them.
  const auto kind_of = [&](Index r) { return std::abs(states_[r]) == on_bound ? 1 : 0; };
  for (Index r = 0; r < rows_.size(); ++r) {
    const double fault = better_state(costs, r, multipliers[r]).second;
    forces_[r] = fault > 0 ? fault / std::sqrt(costs.scale[r]) : 0;
    largest[kind_of(r)] = std::max(largest[kind_of(r)], forces_[r]);
  }
  if (largest[0] + largest[1] == 0) return false;
  for (Index r = 0; r < rows_.size(); ++r) {
    const double least = is_control_[r] ? 0 : share * largest[kind_of(r)];
    if (forces_[r] > least) states_[r] = better_state(costs, r, multipliers[r]).first;
  }
  return true;
}

bool ActiveSetMethod::release_first(const RowCosts& costs, const Vector& multipliers) {
  double first = infinity;
  for (Index r = 0; r < rows_.size(); ++r) {
    forces_[r] = infinity;
    if (std::abs(states_[r]) != on_bound) continue;
    const auto [state, fault] = better_state(costs, r, multipliers[r]);
    if (fault == 0) continue;
    const double own = states_[r] * feasible_[r];
    const double room = std::max(state == inside ? own : costs.penalty[r] - own, 0.0);
    first = std::min(first, forces_[r] = room / (room + fault));
  }
  if (first == infinity) {
    feasible_ = multipliers;
    return false;
  }
  feasible_ += first * (multipliers - feasible_);
  for (Index r = 0; r < rows_.size(); ++r) {
    if (forces_[r] > like_release * first) continue;
    states_[r] = better_state(costs, r, multipliers[r]).first;
    feasible_[r] = states_[r] == inside ? 0 : states_[r] / beyond * costs.penalty[r];
  }
  return true;
}

bool ActiveSetMethod::solve(const RowCosts& costs, QpPoint& point, Vector& multipliers,
                            int max_changes) {
  qp_.rows_at(point.z, rows_);
  read_states(costs, multipliers);
  for (Index r = 0; r < rows_.size(); ++r) feasible_[r] = states_[r] == inside ? 0 : multipliers[r];
  for (int changes = 0;; ++changes) {
    factor(costs);
    bool has_changed = false;
    double last_miss = infinity;
    for (int pass = 0; pass < max_refinements && !has_changed; ++pass) {
      sweep(costs, point, multipliers);
      if (!std::isfinite(point.z.sum())) return false;
      if (pass == 0 && is_sharp_ && noise_of(costs, forces_, multipliers) > legible_noise) continue;
      const bool is_bold = !is_sharp_ && changes < bold_changes;
      has_changed = (!is_bold && release_first(costs, multipliers)) ||
                    change_states(costs, multipliers, is_bold ? 0 : leading_share);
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
