#include "engines/elements/shadow_prices.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "certificate/common/judgement.hpp"

namespace rachford {
namespace {

/// A bound moves by about this share of its side's size: the root of the default gap, at which
/// gap / step and curvature × step are alike.
constexpr double probe_step = 1e-5;
/// A smooth J changes its slope by a few such steps. This share of it is a kink.
constexpr double kink_share = 1e-3;
constexpr double nearer_by = 30;
/// Three solves for each of this many sides cost about as much as the answer did.
constexpr int max_kinks = 6;

/// Unequal, so that no change in one multiplier can hide behind another's.
double step_of(const PricedSide& priced, std::size_t k) {
  constexpr double golden = 0.6180339887498949;
  return probe_step * priced.size * (1 + std::fmod(golden * static_cast<double>(k), 1.0));
}

BoundShift loosened(const RowSide& side, double step) {
  return {side.label, side.equal ? step : side.sign < 0 ? -step : 0, side.sign > 0 ? step : 0};
}

/// Nothing if no control holds the bounds once they are shifted.
std::optional<Witness> solve_shifted(Bracket& bracket, std::vector<BoundShift> shifts) {
  bracket.shifts = std::move(shifts);
  const std::unique_ptr<Program> outer = bracket.solve(Hold::outer, bracket.tolerance);
  bracket.shifts.clear();
  if (!(peak(outer->violations()) <= probe_step / 1e3)) return std::nullopt;
  return witness_of(*outer, *outer);
}

}  // namespace

void probe_shadow_prices(Bracket& bracket, const Witness& answer, std::vector<PricedSide>& sides) {
  if (sides.empty()) return;
  bracket.mesh.recut(answer.elapsed);
  bracket.start_from(WarmStart{answer, probe_step * bracket.scaler.scales().cost});
  std::vector<BoundShift> shifts;
  for (std::size_t k = 0; k < sides.size(); ++k)
    shifts.push_back(loosened(sides[k].side, step_of(sides[k], k)));
  const std::optional<Witness> all = solve_shifted(bracket, shifts);
  int kinks = 0;
  for (std::size_t k = 0; k < sides.size(); ++k) {
    PricedSide& priced = sides[k];
    const double step = step_of(priced, k), of_gap = ratio(priced.gap, step);
    const auto change_in = [&](const std::optional<Witness>& witness) {
      return witness ? mass_of(priced.side, *witness) - priced.mass : not_a_number;
    };
    const auto is_smooth = [&](double change) {
      return std::abs(change) <= kink_share * std::abs(priced.mass) + of_gap;
    };
    if (is_smooth(change_in(all))) {
      priced.error = std::abs(change_in(all)) + of_gap;
    } else if (++kinks <= max_kinks) {
      const double looser =
          change_in(sides.size() == 1 ? all : solve_shifted(bracket, {shifts[k]}));
      const double tighter = change_in(solve_shifted(bracket, {loosened(priced.side, -step)}));
      priced.error = std::abs(looser) + std::abs(tighter) + of_gap;
      if (!std::isfinite(looser) || is_smooth(looser)) continue;
      // Past a kink the slope stays the same, where a sharp bend would have turned it less.
      const double nearer =
          change_in(solve_shifted(bracket, {loosened(priced.side, step / nearer_by)}));
      if (std::abs(nearer - looser) <= std::abs(looser) / nearer_by) priced.mass += looser;
    }
  }
}

}  // namespace rachford
