#include "certificate/general/impulse.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "model/limits.hpp"

namespace rachford {
namespace {

/// A spike is an impulse if it lies within this share of the data's own time scale, and is this
/// many times as high as u is around it.
constexpr double spike_width = 1e-3;
constexpr double spike_height = 100;
/// It must also move a state by this share of its size, or it is only the solver's rounding.
constexpr double spike_effect = 1e-5;

}  // namespace

std::string impulse_fault(const ElementTrajectory& trajectory) {
  const QuadraticModel& model = trajectory.model();
  const Index n = model.states();
  const std::vector<Span>& spans = trajectory.spans();
  for (Index i = 0; i < model.controls(); ++i) {
    if (!model.may_jump(i) || model.has_token_weight(i)) continue;
    std::vector<double> areas{0};  // ∫ |u| dt up to each span.
    for (const Span& span : spans)
      areas.push_back(areas.back() + span.width() * mean_of(span.z.col(n + i).cwiseAbs()));
    const auto area_between = [&](double from, double to) {
      const auto area_to = [&](double t) {
        const Span& span = trajectory.span_at(t);
        const Index s = trajectory.index_of(span);
        return areas[s] + (1 + span.xi_at(t)) / 2 * (areas[s + 1] - areas[s]);
      };
      return area_to(to) - area_to(from);
    };
    for (const Span& span : spans) {
      const double mean = mean_of(span.z.col(n + i));
      if ((mean > 0 ? span.upper(0, i) : -span.lower(0, i)) < limits::no_bound) continue;
      const Cell& cell = span.cell();
      const double length = std::min(cell.end - cell.begin, 1 / span.stride.rate),
                   middle = (span.begin + span.end) / 2;
      if (span.width() > spike_width * length) continue;
      const double reach = spike_width * length,
                   area = area_between(middle - reach, middle + reach);
      const double around =
          (area_between(std::max(cell.begin, middle - length),
                        std::min(cell.end, middle + length)) -
           area_between(std::max(cell.begin, middle - reach), std::min(cell.end, middle + reach))) /
          length;
      if (!(std::abs(mean) > spike_height * around && std::abs(mean) * reach > area / 2)) continue;
      const ImpliedBounds& box = trajectory.workspace().implied_bounds();
      const TermNodes& data = trajectory.terms_on(span);
      if (std::isfinite((mean > 0 ? box.upper(cell) : box.lower(cell))[n + i]) ||
          peak(data.h.entry(n + i, n + i)) > 0)
        continue;
      for (Index l = 0; l < n; ++l) {
        if (!(area * peak(data.plant.b.entry(l, i)) * trajectory.workspace().scale[l] >
              spike_effect * trajectory.highest[l]))
          continue;
        // To the digits that its width leaves.
        const double time = model.plant().t0() + (middle - cell.begin < reach ? cell.begin
                                                  : cell.end - middle < reach ? cell.end
                                                                              : middle);
        return fmt::format(
            "the optimum needs an impulse in {} at t = {:.6g}, which no function is; give that "
            "control a weight or a bound",
            model.control_names()[i], time);
      }
    }
  }
  return {};
}

}  // namespace rachford
