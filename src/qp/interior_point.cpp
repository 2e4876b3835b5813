#include "qp/interior_point.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// A cold start on a graded mesh of thousands of elements takes up to about 80.
constexpr int max_steps = 120;
/// Keeps each step this far inside the cones.
constexpr double to_boundary = 0.995;
/// This many steps in a row below this length are a stall.
constexpr int max_short_steps = 5;
constexpr double short_step = 1e-6;
/// A prediction that is cut shorter than this overstates its second-order terms.
constexpr double trusted_length = 0.3;
/// Gondzio's correctors are tried on a step below this length, and kept if they gain as much.
/// The first saves a fifth of the steps, and the second a twentieth.
constexpr int max_correctors = 2;
constexpr double full_length = 0.9;
/// After a short step the products are far from centred, so the next aims at this many times them.
/// Without that, one ordinary problem in twelve takes half as many steps again.
constexpr double jam_relief = 3;
/// What rounding leaves of a row of unit size.
constexpr double primal_tolerance = 1e-13;
/// Steps along the central path clear away the rounding of the earlier ones. After this many, more
/// don't help.
constexpr int max_clearing_steps = 3;
/// The shares of Settings::row_damping in a step, and in iterative refinement, which must stay
/// short.
constexpr double step_damping = 1e-12, refinement_damping = 1e-2;
/// There an undetermined start is damped this many times as firmly. It is eased by as much at a
/// time.
constexpr double firmer_start = 1e3;
/// Per unit of complementarity, the squared damping of a free start: at first against one-sided
/// limits, at first against others, and at least.
constexpr double open_barrier_damping = 1e15, closed_barrier_damping = 1e11,
                 least_barrier_damping = 1e9;
/// Within this factor of the last tolerance, steps use reflections and are sharpened. That clears
/// the rounding of the earlier ones.
constexpr double precise_within = 1e3;

std::vector<RowFrame> frames_of(const std::vector<Cone*>& cones) {
  std::vector<RowFrame> frames;
  for (const Cone* cone : cones) std::ranges::copy(cone->frames(), std::back_inserter(frames));
  return frames;
}

}  // namespace

InteriorPoint::InteriorPoint(const OcpQp& qp, std::vector<Cone*> cones, Settings settings,
                             QpPoint start)
    : qp_(qp),
      cones_(std::move(cones)),
      settings_(std::move(settings)),
      riccati_(qp, frames_of(cones_)),
      point_(std::move(start)),
      residuals_(qp),
      kept_(qp),
      trial_(qp),
      rows_(qp.rows()),
      multipliers_(qp.rows()),
      weights_(qp.rows()),
      forces_(qp.rows()),
      barrier_damping_(settings_.has_open_side ? open_barrier_damping : closed_barrier_damping) {
  if (settings_.row_damping.size() == 0) settings_.row_damping.setZero(qp.rows());
  auto first = qp.of(0, settings_.sizes).tail(qp.states());
  const Vector free_sizes = first(qp.free_start);
  first.setZero();
  first(qp.free_start) = free_sizes;
  evaluate();
}

double InteriorPoint::complementarity() const {
  double sum = 0;
  for (const Cone* cone : cones_) sum += cone->complementarity();
  return sum;
}

double InteriorPoint::primal_residual() const {
  double worst = slack_residual_;
  for (Index k = 1; k < qp_.size(); ++k) {
    const auto sizes = qp_.of(k, settings_.sizes).tail(qp_.states());
    worst = std::max(worst,
                     peak(residuals_.defects.col(k - 1).head(sizes.size()).cwiseQuotient(sizes)));
  }
  return worst;
}

double InteriorPoint::dual_residual() const {
  return residuals_.gradient.cwiseAbs().dot(settings_.sizes);
}

void InteriorPoint::evaluate() {
  qp_.rows_at(point_.z, rows_);
  multipliers_.setZero();
  slack_residual_ = 0;
  for (Cone* cone : cones_) {
    slack_residual_ = std::max(slack_residual_, cone->measure(rows_));
    cone->add_multipliers(multipliers_);
  }
  residuals_.evaluate(qp_, point_, multipliers_);
}

void InteriorPoint::factor(double row_damping, double start_damping, Riccati::Method method) {
  progress("the programs on the elements");
  weights_ = row_damping * settings_.row_damping;
  for (Cone* cone : cones_) cone->add_barrier_weights(weights_);
  if (!qp_.free_start.empty()) {
    // A start that nothing determines must be moved neither by the multipliers' rounding nor by the
    // barrier of a one-sided row.
    constexpr double per_multiplier = 10;
    start_damping *= std::sqrt(per_multiplier * (1 + peak(multipliers_)) +
                               barrier_damping_ * std::min(complementarity(), 1.0));
  }
  start_damping_ = start_damping;
  riccati_.factor(weights_, start_damping, method);
  ++steps_;
}

/// Returns the length at which it leaves a cone.
template <typename AddForces>
Lengths InteriorPoint::try_direction(bool sharp, const AddForces& add_forces) {
  forces_.setZero();
  for (Cone* cone : cones_) add_forces(*cone);
  riccati_.solve(residuals_, forces_, trial_);
  if (sharp) riccati_.sharpen(forces_, trial_);
  Lengths reach{infinity, infinity};
  for (Cone* cone : cones_) {
    const Lengths own = cone->follow(trial_.rows);
    reach = {std::min(reach.primal, own.primal), std::min(reach.dual, own.dual)};
  }
  return reach;
}

void InteriorPoint::keep_direction() {
  std::swap(kept_, trial_);
  for (Cone* cone : cones_) cone->keep();
}

/// The barrier pushes on the start with about the complementarity. A damping that bears more than
/// that holds the start back from where the cost wants it, and would stall the method.
void InteriorPoint::ease_start_damping() {
  double force = 0;
  for (Index j = 0; j < qp_.ridge.size(); ++j) {
    const Index i = qp_.stage(0).controls + qp_.free_start[j];
    force += std::pow(start_damping_ * qp_.ridge[j], 2) * std::abs(kept_.z[i]) * settings_.sizes[i];
  }
  if (force > complementarity() / 10)
    barrier_damping_ = std::max(barrier_damping_ / firmer_start, least_barrier_damping);
}

double InteriorPoint::take_step(double least, bool is_precise) {
  const auto complementarity_at = [&](Lengths length) {
    double sum = 0;
    for (const Cone* cone : cones_) sum += cone->complementarity_at(length);
    return sum;
  };
  const auto within = [](Lengths reach, double share, double more = 0) {
    return Lengths{std::min(1.0, share * reach.primal + more),
                   std::min(1.0, share * reach.dual + more)};
  };
  double degree = 0;
  for (const Cone* cone : cones_) degree += cone->degree();
  factor(step_damping, 1, is_precise ? Riccati::Method::reflections : Riccati::Method::cholesky);
  Lengths reach = try_direction(degree == 0, [&](Cone& cone) { cone.predict(forces_); });
  keep_direction();
  if (degree > 0) {
    const double sum = complementarity();
    const Lengths predicted = within(reach, 1);
    const double sigma = steps_ > 1 && length_ < trusted_length / 2
                             ? jam_relief
                             : std::pow(complementarity_at(predicted) / sum, 3);
    const double mu = std::max(least, sigma * sum) / degree;
    const bool sharp = is_precise && mu * degree <= 10 * least;
    const double trust = predicted.least() < trusted_length ? predicted.least() : 1;
    reach = try_direction(sharp, [&](Cone& cone) { cone.correct(mu, trust, forces_); });
    keep_direction();
    for (int count = 0; count < max_correctors && reach.least() < full_length; ++count) {
      const Lengths hoped = within(reach, 1.5, 0.2);  // As Colombo and Gondzio (2008) enlarge it.
      const Lengths longer =
          try_direction(sharp, [&](Cone& cone) { cone.recentre(mu, hoped, forces_); });
      const Lengths gained = within(longer, 1), had = within(reach, 1);
      if (full_length * gained.primal * gained.dual < had.primal * had.dual) break;
      reach = longer;
      keep_direction();
    }
  }
  const Lengths lengths = within(reach, to_boundary);
  const double length = lengths.least();
  if (!std::isfinite(kept_.z.sum() + complementarity_at(lengths))) return 0;
  ease_start_damping();
  riccati_.advance(kept_, lengths.primal, lengths.dual, point_);
  for (Cone* cone : cones_) cone->advance(lengths);
  remainder_ *= 1 - length;
  evaluate();
  return length;
}

template <typename Done>
QpStatus InteriorPoint::iterate(double tolerance, double precise_below, const Done& done) {
  while (!(complementarity() <= tolerance && done())) {
    if (steps_ >= max_steps) return QpStatus::max_steps;
    if (short_steps_ >= max_short_steps) return QpStatus::stalled;
    length_ = take_step(tolerance / 2, complementarity() <= precise_below);
    short_steps_ = length_ < short_step ? short_steps_ + 1 : 0;
  }
  return QpStatus::solved;
}

QpStatus InteriorPoint::approach(double tolerance, double remainder) {
  return iterate(tolerance, 0, [&] { return remainder_ <= remainder; });
}

QpStatus InteriorPoint::finish(double tolerance) {
  const auto is_feasible = [&] { return primal_residual() <= primal_tolerance; };
  const auto is_solved = [&] { return dual_residual() <= tolerance && is_feasible(); };
  int clearing = 0;
  const QpStatus status = iterate(tolerance, precise_within * tolerance, [&] {
    clearing += length_ > 0.5 ? 1 : 0;
    return is_solved() || clearing >= max_clearing_steps;
  });
  if (status == QpStatus::solved && is_solved()) return status;
  refine();
  return status == QpStatus::solved && !is_solved() ? QpStatus::rounded : status;
}

/// A step's rounding, times the heavy weights, is left in the multipliers. Steps that only restore
/// stationarity are so short that they leave none.
void InteriorPoint::refine() {
  factor(refinement_damping, firmer_start, Riccati::Method::reflections);
  forces_.setZero();
  for (int pass = 0; pass < 2; ++pass) {
    riccati_.solve(residuals_, forces_, trial_);
    riccati_.sharpen(forces_, trial_);
    const auto can_absorb = [&](const Cone* cone) { return cone->can_absorb(trial_.rows); };
    if (!std::isfinite(trial_.z.sum()) || !std::ranges::all_of(cones_, can_absorb)) return;
    riccati_.advance(trial_, 1, 1, point_);
    for (Cone* cone : cones_) cone->absorb(trial_.rows);
    evaluate();
  }
}

}  // namespace rachford
