#include "engines/elements/shadow_prices.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <optional>

#include "certificate/common/judgement.hpp"
#include "engines/elements/arc_solve.hpp"
#include "rachford/options.hpp"

namespace rachford {
namespace {

/// A smooth J changes its slope by a few steps' worth. This many is a kink.
constexpr double bend = 100, nearer_by = 30;

/// A bound moves by about this share of its side's size: the root of the gap that the programs aim
/// at, so that gap / step and curvature × step are alike.
double probe_step(const Bracket& bracket) {
  return std::sqrt(std::max(bracket.aim(), Options().gap));
}

/// Unequal, so that no change in one multiplier can hide behind another's.
double step_of(const Bracket& bracket, const PricedSide& priced, std::size_t k) {
  return probe_step(bracket) * priced.size *
         (1 + std::fmod(std::numbers::phi * static_cast<double>(k), 1.0));
}

BoundShift loosened(const RowSide& side, double step) {
  return {side.label, side.equal ? step : side.sign < 0 ? -step : 0, side.sign > 0 ? step : 0};
}

/// Nothing if no control holds the bounds once they are shifted.
std::optional<Witness> solve_shifted(Bracket& bracket, std::vector<BoundShift> shifts) {
  bracket.shifts = std::move(shifts);
  const std::unique_ptr<Program> outer = bracket.solve(Hold::outer, bracket.tolerance);
  bracket.shifts.clear();
  if (!(peak(outer->violations()) <= probe_step(bracket) / 1e3)) return std::nullopt;
  return witness_of(*outer, *outer);
}

/// Under the fitted active set, which stays if its multipliers are unique and positive. Without a
/// weight on the controls, that would not rule out a kink.
std::optional<Witness> sweep_shifted(Bracket& bracket, const std::vector<BoundShift>& shifts) {
  if (!bracket.fitted || bracket.model.is_singular()) return std::nullopt;
  const ArcSweep sweep(bracket.model, bracket.mesh.elements(), bracket.scaler.scales(),
                       *bracket.fitted, bracket.work, shifts);
  return sweep.solution().is_consistent ? std::optional(sweep.witness()) : std::nullopt;
}

}  // namespace

void probe_shadow_prices(Bracket& bracket, const Witness& answer, std::vector<PricedSide>& sides) {
  const double max_work = bracket.work.entries + std::max(bracket.work.entries / 4, small_work);
  if (sides.empty()) return;
  bracket.mesh.recut(answer.elapsed);
  std::vector<BoundShift> shifts;
  for (std::size_t k = 0; k < sides.size(); ++k)
    shifts.push_back(loosened(sides[k].side, step_of(bracket, sides[k], k)));
  const auto change_in = [&](std::size_t k, const std::optional<Witness>& witness) {
    return witness ? mass_of(sides[k].side, *witness) - sides[k].mass : not_a_number;
  };
  const auto of_gap = [&](std::size_t k) {
    return ratio(sides[k].gap, step_of(bracket, sides[k], k));
  };
  const auto is_smooth = [&](std::size_t k, double change) {
    return std::abs(change) <= bend * probe_step(bracket) * std::abs(sides[k].mass) + of_gap(k);
  };
  std::optional<Witness> all = sweep_shifted(bracket, shifts);
  for (std::size_t k = 0; k < sides.size(); ++k) {
    if (sides[k].mass == 0 || !is_smooth(k, change_in(k, all))) all.reset();
  }
  // A sweep's multipliers lie far from the outer program's central path.
  if (!bracket.fitted)
    bracket.start_from(WarmStart{answer, probe_step(bracket) * bracket.scaler.scales().cost});
  if (!all && !bracket.fitted) bracket.hold_resting();
  if (!all) all = solve_shifted(bracket, shifts);
  for (std::size_t k = 0; k < sides.size(); ++k) {
    PricedSide& priced = sides[k];
    const double step = step_of(bracket, priced, k);
    const auto change_at = [&](double own) {
      return change_in(k, solve_shifted(bracket, {loosened(priced.side, own)}));
    };
    if (is_smooth(k, change_in(k, all))) {
      priced.error = std::abs(change_in(k, all)) + of_gap(k);
    } else if (bracket.work.entries < max_work) {
      bracket.mesh.release_controls();
      const double looser = sides.size() == 1 ? change_in(k, all) : change_at(step);
      priced.error = std::abs(looser) + std::abs(change_at(-step)) + of_gap(k);
      // Past a kink the slope stays the same, where a sharp bend would have turned it less.
      if (std::isfinite(looser) && !is_smooth(k, looser) &&
          std::abs(change_at(step / nearer_by) - looser) <= std::abs(looser) / nearer_by)
        priced.mass += looser;
    }
  }
}

}  // namespace rachford
