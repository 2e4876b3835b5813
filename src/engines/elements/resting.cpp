#include "engines/elements/resting.hpp"

#include <algorithm>
#include <cmath>

#include "engines/elements/control_modes.hpp"
#include "engines/elements/row_series.hpp"

namespace rachford {
namespace {

Level level_of(Mode mode) {
  return mode == Mode::lower   ? Level::lower
         : mode == Mode::upper ? Level::upper
         : mode == Mode::zero  ? Level::zero
                               : Level::free;
}

}  // namespace

void hold_resting_controls(const QuadraticModel& model, Mesh& mesh, const Scales& scales,
                           const WarmStart& start) {
  // The answer may yet move by about the root of the gap. A control must be this much nearer than
  // that to its level, and a multiplier this much smaller to count as none.
  constexpr double clear = 100;
  const double doubt = std::sqrt(start.gap / scales.cost);
  const Index m = model.controls();
  const auto is_firm = [&](double multiplier, Index row) {
    return multiplier * scales.rows[row] * model.plant().duration() > doubt * scales.cost;
  };
  mesh.release_controls();
  Eigen::ArrayX<bool> rests(m);
  std::vector<Level> levels(m);
  for (Index k = 0; k < std::ssize(mesh.elements()); ++k) {
    const Element& element = mesh.elements()[k];
    for (Index i = 0; i < m; ++i) {
      rests[i] = mesh.working().col(k).segment(2 * i, 2).any() || model.has_fuel();
      if (!rests[i]) continue;
      const ControlLaw law(model, element, i, scales);
      const auto ticks = law.ticks(start.pair, k);
      const Mode mode = ticks[0].mode;
      levels[i] = level_of(mode);
      rests[i] = !is_free(mode) && std::ranges::all_of(ticks, [&, level = law.level(mode)[0]](
                                                                  const ControlTick& tick) {
        return tick.mode == mode && std::abs(tick.value - level) < doubt / clear * scales.rows[i] &&
               is_firm(tick.depth / law.compliance(), i);
      });
    }
    // A row that sees u needs one of its controls, or nothing would bound its multiplier.
    for (Index r = m; r < model.rows(); ++r) {
      const auto sees = element.maps->weights.row(r).tail(m).transpose().array() != 0;
      const auto density = ControlSeries::Map(
          &start.pair.densities.values[k * start.pair.densities.columns + r * control_terms]);
      if (!(sees && !rests).any() && is_firm(clear * peak(density), r)) rests = rests && !sees;
    }
    for (Index i = 0; i < m; ++i) mesh.hold(k, i, rests[i] ? levels[i] : Level::free);
  }
}

Vector gains_of_release(const QuadraticModel& model, const Mesh& mesh, const Scales& scales,
                        const Witness& pair) {
  Vector gains = Vector::Zero(std::ssize(mesh.elements()));
  for (Index k = 0; k < gains.size(); ++k) {
    const Element& element = mesh.elements()[k];
    for (Index i = 0; i < std::ssize(element.levels); ++i) {
      if (element.levels[i] == Level::free) continue;
      const ControlLaw law(model, element, i, scales);
      for (const ControlTick& tick : law.ticks(pair, k)) {
        if (level_of(tick.mode) != element.levels[i])
          gains[k] +=
              element.width() / control_terms * scales.rows[i] * tick.depth / law.compliance();
      }
    }
  }
  return gains;
}

}  // namespace rachford
