#include "analysis/switching.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "algebra/clip.hpp"
#include "analysis/jumps.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

/// The dual is good to about the root of the gap, so a shallower crossing may be its error.
constexpr double noise = 1e-6;

/// A stretch on which Span::unclipped calls for one level.
struct Visit {
  Phase phase;
  int stretch;
  double depth;  ///< How far it gets from calling for another.
};

/// The values of Span::unclipped at which a control changes its level.
class Thresholds {
 public:
  Thresholds(const ElementTrajectory& trajectory, const Span& span, Index i)
      : box_{legendre::interpolate(span.lower.col(i)), legendre::interpolate(span.upper.col(i))} {
    Polynomial dead = Polynomial::Zero();
    if (trajectory.model().has_fuel()) {
      const TermNodes& data = trajectory.terms_on(span);
      dead = data.fuel[i].cwiseQuotient(data.plant.r[i]);
    }
    dead = legendre::interpolate(dead);
    outer_ = {box_.lower + (box_.lower[0] < 0 ? -1 : 1) * dead,
              box_.upper + (box_.upper[0] > 0 ? 1 : -1) * dead};
    if (dead[0] > 0 && box_.lower[0] < 0 && box_.upper[0] > 0) dead_ = {-dead, dead};
  }

  [[nodiscard]] bool is_point() const { return box_.is_point(); }

  [[nodiscard]] std::vector<Arc> parts(const Polynomial& z) const {
    std::vector<double> cuts;
    for (const Box& box : {outer_, dead_.value_or(Box{z, z})}) {
      legendre::append_roots(z - box.lower, cuts);
      legendre::append_roots(z - box.upper, cuts);
    }
    return parts_between(std::move(cuts));
  }

  [[nodiscard]] Level level(double z, const Polynomial& basis) const {
    if (z < basis.dot(outer_.lower)) return Level::lower;
    if (z > basis.dot(outer_.upper)) return Level::upper;
    return dead_ && std::abs(z) < basis.dot(dead_->upper) ? Level::zero : Level::free;
  }

  [[nodiscard]] double depth(double z, const Polynomial& basis) const {
    return std::min(distance(z, outer_, basis), dead_ ? distance(z, *dead_, basis) : infinity);
  }

  /// How far the control is from resting.
  [[nodiscard]] double unrest(double u, const Polynomial& basis) const {
    return std::min(distance(u, box_, basis), dead_ ? std::abs(u) : infinity);
  }

 private:
  static double distance(double value, const Box& box, const Polynomial& basis) {
    return std::min(std::abs(value - basis.dot(box.lower)), std::abs(value - basis.dot(box.upper)));
  }

  Box box_, outer_;
  std::optional<Box> dead_;
};

std::vector<Phase> phases_by_the_dual(const ElementTrajectory& trajectory, Index i) {
  const Model& plant = trajectory.model().plant();
  std::vector<Visit> visits;
  const double size = trajectory.highest[plant.states() + i];
  for (const Span& span : trajectory.spans()) {
    if (span.lower(0, i) == -infinity && span.upper(0, i) == infinity &&
        !trajectory.model().has_fuel()) {
      visits.push_back({{span.begin, Level::free}, span.cell().stretch, infinity});
      continue;
    }
    const Thresholds thresholds(trajectory, span, i);
    if (thresholds.is_point()) continue;
    const Polynomial values = span.z.col(plant.states() + i);

    const Polynomial z = legendre::interpolate(span.unclipped.col(i)),
                     u = legendre::interpolate(values);
    const int stretch = span.cell().stretch;
    for (const Arc& part : thresholds.parts(z)) {
      const Polynomial basis = legendre::basis_at((part.from + part.to) / 2);
      const Level level = thresholds.level(basis.dot(z), basis);
      if (visits.empty() || visits.back().phase.level != level || visits.back().stretch != stretch)
        visits.push_back({{span.elapsed_at(part.from), level}, stretch, 0});
      // A brief swing of the dual, as on a boundary arc, counts only if the control follows it.
      const double depth = thresholds.depth(basis.dot(z), basis),
                   unrest = thresholds.unrest(basis.dot(u), basis);
      if (level == Level::free || unrest <= noise * size) {
        visits.back().depth =
            std::max(visits.back().depth, level == Level::free ? std::min(depth, unrest) : depth);
      }
    }
  }
  std::erase_if(visits, [&](const Visit& visit) { return visit.depth <= noise * size; });
  std::vector<Phase> phases;
  for (std::size_t k = 0; k < visits.size(); ++k) {
    Phase phase = visits[k].phase;
    if (k == 0 || visits[k].stretch != visits[k - 1].stretch) {
      phase.begin = k == 0 ? 0 : plant.stretch_ends()[visits[k].stretch] - plant.t0();
      phase.is_switch = false;
    }
    if (phases.empty() || phases.back().level != phase.level) phases.push_back(phase);
  }
  return phases;
}

}  // namespace

std::vector<std::vector<double>> switching_times(const ElementTrajectory& trajectory) {
  const QuadraticModel& model = trajectory.model();
  std::vector<std::vector<double>> times(model.controls());
  for (Index i = 0; i < model.controls() && trajectory.witness().claim == Claim::optimal; ++i) {
    for (const Phase& phase : model.may_jump(i) ? phases_between_jumps(trajectory, i)
                                                : phases_by_the_dual(trajectory, i)) {
      if (phase.is_switch) times[i].push_back(model.plant().t0() + phase.begin);
    }
  }
  return times;
}

}  // namespace rachford
