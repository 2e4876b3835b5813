#include "certificate/general/usage.hpp"

#include <algorithm>
#include <cmath>

#include "adjoint/free_motion.hpp"

namespace rachford {
namespace {

/// Where a control's price and fuel are least within its box, if that is its nearer bound or 0.
double resting_level(double lower, double upper) {
  if (std::isfinite(lower) && -lower <= upper) return lower;
  return std::isfinite(upper) ? upper : 0;
}

/// The optimum costs no more than this answer, and each unit of u costs at least the least slope.
double usage_by_cost(const ElementTrajectory& trajectory, Index i, double above_floor) {
  const Index j = trajectory.model().states() + i;
  const ImpliedBounds& box = trajectory.workspace().implied_bounds();
  double slope = infinity, at_rest = 0;
  for (const Span& span : trajectory.spans()) {
    const TermNodes& data = trajectory.terms_on(span);
    const double lower = box.lower(span.cell())[j], upper = box.upper(span.cell())[j];
    // Beyond `level`, the cost rises with these slopes on each side that is open.
    const double level = data.fuel[i].minCoeff() > 0 ? ScalarTerm{lower, upper}.project(0)
                                                     : resting_level(lower, upper);
    for (const double sign : {-1, 1}) {
      if (level != (sign > 0 ? upper : lower))
        slope = std::min(
            slope, -legendre::maximum(legendre::interpolate(-sign * data.price[j] - data.fuel[i])));
    }
    at_rest += span.width() * std::abs(level);
  }
  return slope > 0 ? at_rest + above_floor / slope : infinity;
}

/// A control of one sign drives a state one way, and the other terms of that state's rate are
/// bounded.
double usage_by_states(const ElementTrajectory& trajectory, Index i) {
  const QuadraticModel& model = trajectory.model();
  const Index n = model.states(), m = model.controls();
  const ImpliedBounds& box = trajectory.workspace().implied_bounds();
  const Vector& scale = trajectory.workspace().scale;
  // Per state, in the plant's units: the range of the push of u − level, and the other terms'
  // integral.
  Vector least = Vector::Constant(n, infinity), most = -least, others = Vector::Zero(n),
         sizes(n + m), rate(n);
  double at_rest = 0;
  for (const Span& span : trajectory.spans()) {
    const TermNodes& data = trajectory.terms_on(span);
    const auto lower = box.lower(span.cell()), upper = box.upper(span.cell());
    const double level = resting_level(lower[n + i], upper[n + i]);
    if (level != lower[n + i] && level != upper[n + i]) return infinity;
    sizes = lower.cwiseAbs().cwiseMax(upper.cwiseAbs());
    sizes.head(n).array() /= scale.array();
    sizes[n + i] = std::abs(level);
    for (Index l = 0; l < n; ++l) {
      rate[l] = mean_of(data.plant.c[l].cwiseAbs());
      const legendre::Polynomial push = (level == lower[n + i] ? 1 : -1) * data.plant.b.entry(l, i);
      least[l] = std::min(least[l], push.minCoeff());
      most[l] = std::max(most[l], push.maxCoeff());
    }
    data.plant.a.add_magnitudes(sizes.data(), rate.data());
    data.plant.b.add_magnitudes(sizes.data() + n, rate.data());
    others += span.width() * rate;
    at_rest += span.width() * std::abs(level);
  }
  const Cell &first = trajectory.spans().front().cell(), &last = trajectory.spans().back().cell();
  Vector start_low = trajectory.starts.col(0).cwiseMin(box.upper(first).head(n)),
         start_high = start_low;
  for (const Index l : open_at_start(model.conditions())) {
    start_low[l] = box.lower(first)[l];
    start_high[l] = box.upper(first)[l];
  }
  double usage = infinity;
  for (Index l = 0; l < n; ++l) {
    if (!(least[l] * most[l] > 0)) continue;
    const double change =
        least[l] > 0 ? box.upper(last)[l] - start_low[l] : start_high[l] - box.lower(last)[l];
    usage = std::fmin(usage, (std::abs(change) / scale[l] + others[l]) /
                                 std::min(std::abs(least[l]), std::abs(most[l])));
  }
  return at_rest + usage;
}

}  // namespace

double max_usage(const ElementTrajectory& trajectory, Index control, double above_floor) {
  return std::fmin(usage_by_cost(trajectory, control, above_floor),
                   usage_by_states(trajectory, control));
}

}  // namespace rachford
