#include "certificate/general/dual_control.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/factor.hpp"
#include "model/convexity.hpp"
#include "model/limits.hpp"

namespace rachford {

DualChooser::DualChooser(const QuadraticModel& model) : model_(model) {
  for (Index i = 0; i < model.controls(); ++i) {
    if (model.is_coupled(i)) coupled_.push_back(i);
  }
}

void DualChooser::factor(const RunningTerms& at) {
  const Index m = model_.controls();
  if (r_.size() > 0 && !model_.plant().is_time_varying()) return;
  const std::vector<Index> unboxed = model_.is_singular() ? unboxed_controls(at) : unboxed_;
  if (r_.size() > 0 && r_ == at.h.bottomRightCorner(m, m) && unboxed == unboxed_) return;
  r_ = at.h.bottomRightCorner(m, m);
  unboxed_ = unboxed;
  weighted_.clear();
  std::ranges::copy_if(coupled_, std::back_inserter(weighted_),
                       [&](Index i) { return r_(i, i) > 0; });
  if (model_.is_singular() && is_singular(r_(weighted_, weighted_))) {
    const std::vector<Index> candidates = std::exchange(weighted_, {});
    for (const Index i : candidates) {
      if (!std::ranges::binary_search(unboxed_, i)) continue;
      weighted_.push_back(i);
      if (is_singular(r_(weighted_, weighted_))) weighted_.pop_back();
    }
  }
  if (weighted_.empty()) return;
  if (model_.couples_controls()) {
    divide_ = factor_square(r_(weighted_, weighted_));
  } else {
    divide_ = [weights = Vector(r_.diagonal()(weighted_))](Eigen::Ref<Matrix> sides) {
      sides.array().colwise() /= weights.array();
    };
  }
}

/// The pointwise minimum over the box, one coordinate at a time.
void DualChooser::descend(const RunningTerms& at, const Vector& dual, const Vector& slope,
                          DualControl& choice) const {
  Vector u = dual;
  for (int sweep = 0; sweep < 1000; ++sweep) {
    bool moved = false;
    for (const Index i : weighted_) {
      const double r = choice.curvature[i] = r_(i, i);
      const double pull = choice.pull[i] =
          r * u[i] - (slope[i] + (model_.couples_controls() ? r_.col(i).dot(u - dual) : 0));
      const double burnt = std::clamp(pull, -at.fuel[i], at.fuel[i]);
      const double free = (pull - burnt) / r;
      const double before = std::exchange(u[i], std::min(std::max(free, at.lower[i]), at.upper[i]));
      choice.multipliers[i] = burnt + r * (free - u[i]);
      moved = moved || std::abs(u[i] - before) > 4 * epsilon * std::abs(u[i]);
    }
    if (!moved || !model_.couples_controls()) return;
  }
}

DualControl DualChooser::operator()(const RunningTerms& at, const Vector& dual, const Vector& slope,
                                    const Vector& given) {
  const Index m = model_.controls();
  factor(at);
  DualControl choice{Vector::Zero(m), given, {}, Vector::Zero(m)};
  for (Index i = 0; i < m; ++i) {  // A missing bound bears nothing.
    double& multiplier = choice.multipliers[i];
    if (at.upper[i] >= limits::no_bound) multiplier = std::min(multiplier, at.fuel[i]);
    if (at.lower[i] <= -limits::no_bound) multiplier = std::max(multiplier, -at.fuel[i]);
  }
  choice.pull = choice.multipliers;
  // With a cross term û enters the adjoint, and must stay near the polynomial that was integrated.
  if (!model_.has_cross_term() || peak(at.h.topRightCorner(model_.states(), m)) == 0)
    descend(at, dual, slope, choice);
  if (!weighted_.empty()) {
    Vector residual = Vector(slope + choice.multipliers)(weighted_);
    divide_(residual);
    choice.change(weighted_) = -residual;
  }
  for (const Index i : coupled_) {
    if (std::ranges::find(weighted_, i) == weighted_.end())
      choice.pull[i] = choice.multipliers[i] = -slope[i] - r_.col(i).dot(choice.change);
  }
  return choice;
}

}  // namespace rachford
