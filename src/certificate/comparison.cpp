#include "certificate/comparison.hpp"

#include <algorithm>
#include <cmath>

#include "certificate/figures.hpp"

namespace rachford {
namespace {

/// Equal infinities agree, and so does one "doesn't apply" with another.
double difference(double a, double b) {
  if (a == b || (std::isnan(a) && std::isnan(b))) return 0;
  return std::isfinite(a - b) ? std::abs(a - b) : infinity;
}

double finite_peak(const Series& series, std::size_t column) {
  double largest = 0;
  for (std::size_t k = 0; k < series.rows(); ++k) {
    if (std::isfinite(series(k, column))) largest = std::max(largest, std::abs(series(k, column)));
  }
  return largest;
}

/// Each column's peak. One that is negligible next to the others, once `units` make them
/// comparable, holds only rounding, and gets a floor.
Vector column_sizes(const Series& series, const Vector& units) {
  Vector sizes(units.size());
  for (Index i = 0; i < sizes.size(); ++i) sizes[i] = finite_peak(series, i) / units[i];
  return sizes.cwiseMax(1e-5 * peak(sizes)).cwiseProduct(units);
}

/// On a steep ramp u carries the rounding of a much larger w, so there the stored value may stand.
Series allowing_for_ramps(const Series& stored, const Solution& fresh, const Vector& sizes) {
  Series u = fresh.u;
  for (std::size_t k = 0; k < u.values.size() && stored.values.size() == u.values.size(); ++k) {
    const double rounding = 1e-14 * sizes[static_cast<Index>(k % u.columns)];
    const bool on_ramp = std::abs(fresh.phi.values[k]) <= 1e3 * (std::abs(u.values[k]) + rounding);
    if (on_ramp && std::abs(stored.values[k] - u.values[k]) <= rounding)
      u.values[k] = stored.values[k];
  }
  return u;
}

class Comparison {
 public:
  void series(const char* name, const Series& stored, const Series& fresh, const Vector& sizes) {
    if (stored.columns != fresh.columns || stored.values.size() != fresh.values.size()) {
      return note(name, infinity);
    }
    for (std::size_t i = 0; i < fresh.columns; ++i) {
      double largest = 0;
      for (std::size_t k = 0; k < fresh.rows(); ++k) {
        largest = std::max(largest, difference(stored(k, i), fresh(k, i)));
      }
      note(name, ratio(largest, sizes[static_cast<Index>(i)]));
    }
  }

  /// Over `size`, or else over the largest entry.
  void list(const char* name, const std::vector<double>& stored, const std::vector<double>& fresh,
            double size = 0) {
    const Series column{1, fresh};
    series(name, {1, stored}, column,
           Vector::Constant(1, size > 0 ? size : finite_peak(column, 0)));
  }

  void note(const char* name, double size) {
    if (!(size <= worst.size)) worst = {size, name};
  }

  Discrepancy worst;
};

void compare_infeasibility(Comparison& comparison, const Infeasibility& stored,
                           const Infeasibility& fresh, const Vector& state_sizes, double size) {
  if (stored.kind != fresh.kind) comparison.note("kind of infeasibility", infinity);
  comparison.list("distance", {stored.distance, stored.least_distance},
                  {fresh.distance, fresh.least_distance}, std::max(fresh.distance, 1e-5 * size));
  comparison.series("end state", {stored.end_state.size(), stored.end_state},
                    {fresh.end_state.size(), fresh.end_state}, state_sizes);
  comparison.list("direction", stored.direction, fresh.direction);
  comparison.list("miss", {stored.miss}, {fresh.miss});
}

}  // namespace

Discrepancy compare(const Model& model, const Result& stored, const Result& fresh,
                    const Vector& state_sizes) {
  Comparison comparison;
  const Solution& ours = fresh.solution;
  const Solution& theirs = stored.solution;
  const Vector root_r = model.typical().r().cwiseSqrt();
  const Vector control_sizes = column_sizes(ours.u, root_r.cwiseInverse());
  const Vector fixed_point_sizes = column_sizes(ours.phi, root_r.cwiseInverse());
  const Vector x_sizes = (model.to_user().cwiseAbs() * state_sizes)
                             .cwiseMax(column_sizes(ours.x, model.to_user().rowwise().norm()));
  comparison.series("u", theirs.u, allowing_for_ramps(theirs.u, ours, fixed_point_sizes),
                    control_sizes);
  comparison.series("w", theirs.w, ours.w, column_sizes(ours.w, root_r));
  comparison.series("x", theirs.x, ours.x, x_sizes);
  comparison.series("p", theirs.p, ours.p,
                    column_sizes(ours.p, model.from_user().colwise().norm().transpose()));
  comparison.series("phi", theirs.phi, ours.phi, fixed_point_sizes);
  comparison.series("lower", theirs.lower, ours.lower,
                    column_sizes(ours.lower, root_r.cwiseInverse()));
  comparison.series("upper", theirs.upper, ours.upper,
                    column_sizes(ours.upper, root_r.cwiseInverse()));

  comparison.list("objective", {stored.objective}, {fresh.objective});
  comparison.list("dual objective", {stored.dual_objective}, {fresh.dual_objective},
                  fresh.objective);
  comparison.list("energy per control", stored.energy_per_control, fresh.energy_per_control);
  comparison.list("sensitivities", stored.sensitivities, fresh.sensitivities);
  if (stored.switching_times.size() != fresh.switching_times.size()) {
    comparison.note("switching times", infinity);
  } else {
    for (std::size_t i = 0; i < fresh.switching_times.size(); ++i) {
      comparison.list("switching times", stored.switching_times[i], fresh.switching_times[i],
                      model.duration());
    }
  }
  if (stored.infeasibility && fresh.infeasibility) {
    const double size = peak(control_sizes.cwiseProduct(root_r)) * std::sqrt(model.duration());
    compare_infeasibility(comparison, *stored.infeasibility, *fresh.infeasibility, x_sizes, size);
  } else if (stored.infeasibility || fresh.infeasibility) {
    comparison.note("kind of infeasibility", infinity);
  }
  return comparison.worst;
}

}  // namespace rachford
