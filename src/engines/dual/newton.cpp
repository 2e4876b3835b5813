#include "engines/dual/newton.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "runtime/watch.hpp"

namespace rachford {
namespace {

constexpr int most_steps = 300;
/// Past this w / r over u, even a bound of 1e30 would have come into play.
constexpr double largest_dual = 1e70;

/// The curvature is singular where controls saturate, so it gets a ridge that fades with the
/// gradient.
Vector newton_step(const DualPoint& point, const Vector& gradient, const Matrix& curvature) {
  const double ridge = 1e-3 * gradient.norm() / (point.y().norm() + point.scale());
  double relative_ridge = 4 * epsilon;
  for (int attempt = 0; attempt < 8; ++attempt, relative_ridge *= 100) {
    Matrix system = curvature;
    system.diagonal() *= 1 + relative_ridge;
    system.diagonal().array() += point.penalty() + ridge;
    if (const auto step = solve_positive_definite(system, gradient)) return *step;
  }
  return gradient;
}

/// Seeks where the slope along `step` has mostly gone. Slopes keep their accuracy where the
/// dual's values, which can be huge, no longer show a difference.
DualPoint search_line(const DualPoint& start, const Vector& step, const Vector& terms) {
  const double first_slope = start.gradient().dot(step);
  const double rounding = 1e-13 * start.scale() * (start.y().norm() + start.scale());
  const double slope_rounding = 4 * epsilon * terms.dot(step.cwiseAbs());
  double low = 0, low_slope = first_slope;
  double high = infinity, high_slope = 0;
  double length = 1;
  std::optional<DualPoint> best;
  for (int trial = 0; trial < 40; ++trial) {
    pulse();
    DualPoint point = start.moved(length * step);
    const double slope = point.gradient().dot(step);
    const bool flat = std::abs(slope) <= 0.4 * first_slope + slope_rounding;
    if (flat && point.value() >= start.value() - rounding) return point;
    if (slope > 0) {
      best = std::move(point);
      low = length;
      low_slope = slope;
    } else {
      high = length;
      high_slope = std::isfinite(slope) ? slope : -first_slope;
    }
    if (high == infinity) {
      // Where the dual has no maximum the slope never turns.
      if (length * step.norm() > 30 * (start.y().norm() + start.scale())) break;
      length *= 3;
    } else {
      // The slope is bounded, and flat far past a switch, so the secant alone would crawl.
      const double secant = low_slope / (low_slope - high_slope);
      const double fraction = std::clamp(secant, 0.05, 0.95);
      length = low + (high - low) * (low == 0 && trial > 0 ? std::min(fraction, 0.2) : fraction);
    }
  }
  if (best) return *std::move(best);
  return start;
}

/// The largest entry of the gradient, in roundings of its own terms.
double in_roundings(const Vector& gradient, const auto& terms) {
  return peak((gradient.array() == 0).select(0, gradient.cwiseQuotient(terms))) / epsilon;
}

}  // namespace

Ascent maximise(DualPoint& point, std::int64_t& steps, OnSeparation separation) {
  Vector closest = point.y();
  double least_flaw = infinity;
  double least_residual = infinity;
  int idle = 0;
  for (int step = 0; step < most_steps; ++step, ++steps) {
    progress("Newton's method");
    const Vector& gradient = point.gradient();
    if (!gradient.allFinite()) break;
    const auto [terms, dual_terms] = point.terms();
    const double residual = in_roundings(gradient, terms);
    if (residual <= 16) return {NewtonEnd::converged, point.y()};
    // The duality gap is y times the gradient.
    const double flaw =
        residual * (1 + point.y().cwiseAbs().dot(terms) / std::pow(point.scale(), 2));
    if (flaw < least_flaw) closest = point.y();
    least_flaw = std::min(least_flaw, flaw);
    if (separation == OnSeparation::stop && step >= 2 && point.separates()) {
      return {NewtonEnd::separated, closest};
    }

    // Rounding in y moves the gradient too, but how much shows only in the steps' progress.
    const bool noisy = in_roundings(gradient, terms + dual_terms) <= 1e3;
    idle = residual < least_residual / 2 || !noisy ? 0 : idle + 1;
    least_residual = noisy ? std::min(least_residual, residual) : infinity;
    if (idle >= (residual <= 1e3 ? 2 : 6)) return {NewtonEnd::converged, closest};

    // A step on one entry's rounding would drown the others in the line search.
    const Vector aim = (gradient.array().abs() > 4 * epsilon * terms.array()).select(gradient, 0);
    DualPoint next = search_line(point, newton_step(point, aim, point.curvature()), terms);
    if (next.y() == point.y() && noisy) return {NewtonEnd::converged, closest};
    if (next.y() == point.y() || next.y().norm() > largest_dual * next.scale()) break;
    point = std::move(next);
  }
  return {NewtonEnd::stalled, closest};
}

}  // namespace rachford
