#include "dual/newton.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {
namespace {

constexpr int most_steps = 200;

/// The curvature is singular where controls saturate, so it gets a ridge that fades with the
/// gradient.
Vector newton_step(const DualPoint& point, const Matrix& curvature) {
  const double relative = point.gradient().norm() / (point.y().norm() + point.scale());
  double ridge = std::max(1e-3 * relative, 4 * epsilon * peak(curvature.diagonal()));
  for (int attempt = 0; attempt < 20; ++attempt, ridge *= 100) {
    Matrix system = curvature;
    system.diagonal().array() += point.penalty() + ridge;
    if (const auto step = solve_positive_definite(system, point.gradient())) return *step;
  }
  return point.gradient();
}

/// Seeks where the slope along `step` has mostly gone. Slopes keep their accuracy where the
/// dual's values, which can be huge, no longer show a difference.
DualPoint search_line(const DualPoint& start, const Vector& step) {
  const double first_slope = start.gradient().dot(step);
  const double rounding = 1e-13 * start.scale() * (start.y().norm() + start.scale());
  const double slope_rounding = 4 * epsilon * start.scale() * step.norm();
  double low = 0, low_slope = first_slope;
  double high = infinity, high_slope = 0;
  double length = 1;
  DualPoint best = start;
  for (int trial = 0; trial < 40; ++trial) {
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
  return best;
}

}  // namespace

NewtonEnd maximise(DualPoint& point, std::int64_t& steps, OnSeparation separation) {
  double least = infinity;
  int idle = 0;
  for (int step = 0; step < most_steps; ++step, ++steps) {
    const double residual = point.gradient().norm();
    if (residual <= 16 * epsilon * point.scale()) return NewtonEnd::converged;
    if (!std::isfinite(residual)) break;
    if (separation == OnSeparation::stop && step >= 2 && point.separates())
      return NewtonEnd::separated;

    const Matrix curvature = point.curvature();
    // Rounding in y moves the gradient by this much.
    const double noise = epsilon * (point.scale() + peak(curvature.diagonal()) * point.y().norm());
    idle = residual < least / 2 ? 0 : idle + 1;
    least = std::min(least, residual);
    if (residual <= 16 * noise || (idle >= 2 && residual <= 1e3 * noise))
      return NewtonEnd::converged;

    DualPoint next = search_line(point, newton_step(point, curvature));
    if (next.y() == point.y() || next.y().norm() > 1e14 * next.scale()) break;
    point = std::move(next);
  }
  return NewtonEnd::stalled;
}

}  // namespace rachford
