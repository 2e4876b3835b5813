#include "certificate/general/usage.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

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
  double at_rest = 0, free_until = 0;
  for (const Span& span : trajectory.spans()) {
    const TermNodes& data = trajectory.terms_on(span);
    const auto lower = box.lower(span.cell()), upper = box.upper(span.cell());
    const double level = resting_level(lower[n + i], upper[n + i]);
    if (level != lower[n + i] && level != upper[n + i]) return infinity;
    sizes = lower.cwiseAbs().cwiseMax(upper.cwiseAbs());
    sizes.head(n).array() /= scale.array();
    sizes[n + i] = std::abs(level);
    const bool is_pinned = lower[n + i] == upper[n + i];
    if (!is_pinned) free_until = span.end;
    for (Index l = 0; l < n; ++l) {
      rate[l] = mean_of(data.plant.c[l].cwiseAbs());
      if (is_pinned) continue;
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
  // A window will do for the state's last value, if the control has no room after it.
  Vector end_low = box.lower(last).head(n), end_high = box.upper(last).head(n);
  for (const PointRow& row : model.points()) {
    Index l = 0;
    if (!row.is_scalar || row.weights.maxCoeff(&l) != 1 || row.weights.cwiseAbs().sum() != 1 ||
        row.elapsed < free_until - 16 * epsilon * model.plant().duration())
      continue;
    end_low[l] = std::max(end_low[l], row.lower);
    end_high[l] = std::min(end_high[l], row.upper);
  }
  double usage = infinity;
  for (Index l = 0; l < n; ++l) {
    if (!(least[l] * most[l] > 0)) continue;
    const double change = least[l] > 0 ? end_high[l] - start_low[l] : start_high[l] - end_low[l];
    usage = std::fmin(usage, (std::abs(change) / scale[l] + others[l]) /
                                 std::min(std::abs(least[l]), std::abs(most[l])));
  }
  return at_rest + usage;
}

/// ∫ |x| dt of a state that stays constant, and has a lower bound and a terminal price, as a peak does.
double usage_of_constant(const ElementTrajectory& trajectory, Index l, double above_floor) {
  const Model& plant = trajectory.model().plant();
  const Coefficients& typical = plant.typical();
  const double price = trajectory.model().terminal().price[l];
  if (!(price > 0) || peak(typical.a().row(l)) + peak(typical.b().row(l)) + std::abs(typical.c()[l]) > 0) return infinity;
  const double lower = trajectory.workspace().implied_bounds().lower(plant.cells().back())[l];
  return plant.duration() * (std::abs(lower) + above_floor / price);
}

/// The control alone is the row r of a norm, whose head has one entry of (x, u) that its price limits.
double usage_by_norm(const ElementTrajectory& trajectory, Index i, Index head, Index r, double above_floor) {
  const Index n = trajectory.model().states();
  double at_rest = 0, factor = 0;
  std::optional<Index> limited;
  for (const Span& span : trajectory.spans()) {
    const NodeMatrix& weights = trajectory.terms_on(span).weights;
    const Matrix peaks = weights.peaks();
    const double gain = peaks(r, n + i);
    Index j = 0;
    const double slope = peaks.row(head).maxCoeff(&j);
    if (!(gain > 0) || !is_level(weights.entry(r, n + i)) || (peaks.row(r).array() > 0).count() > 1 ||
        (peaks.row(head).array() > 0).count() != 1 || limited.value_or(j) != j)
      return infinity;
    limited = j;
    at_rest += span.width() * (peak(span.upper.col(head)) + peak(span.upper.col(r))) / gain;
    factor = std::max(factor, slope / gain);
  }
  const Index j = limited.value_or(0);
  return at_rest + factor * (j < n ? usage_of_constant(trajectory, j, above_floor) : usage_by_cost(trajectory, j - n, above_floor));
}

}  // namespace

double max_usage(const ElementTrajectory& trajectory, Index control, double above_floor) {
  double usage = std::fmin(usage_by_cost(trajectory, control, above_floor),
                   usage_by_states(trajectory, control));
  for (const QuadraticModel::Label& norm : trajectory.model().norms()) {
    for (Index r = norm.place + 1; r <= norm.place + norm.entries && !norm.is_point; ++r)
      usage = std::fmin(usage, usage_by_norm(trajectory, control, norm.place, r, above_floor));
  }
  return usage;
}

}  // namespace rachford
