#include "study/bisection.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace rachford {
namespace {

/// A side is close enough to the undecided values once its gap is this share of their range.
constexpr double undecided_share = 0.25;

/// Closes in on `undecided` from both ends of `bracket`. Returns true once both are close, and
/// false if it finds a change of verdict to one side, which `bracket` then holds.
bool close_in(Straddle& bracket, double undecided, double resolution,
              const std::function<Verdict(double)>& decide) {
  Straddle nearest = {undecided, undecided};  // The undecided values nearest to each end.
  while (true) {
    const double feasible_gap = std::abs(nearest.feasible - bracket.feasible);
    const double infeasible_gap = std::abs(nearest.infeasible - bracket.infeasible);
    const double range = std::abs(nearest.feasible - nearest.infeasible);
    const double enough = std::max(resolution / 2, undecided_share * range);
    if (std::max(feasible_gap, infeasible_gap) <= enough) return true;
    const bool feasible_side = feasible_gap >= infeasible_gap;
    const auto side = feasible_side ? &Straddle::feasible : &Straddle::infeasible;
    const double middle = std::midpoint(bracket.*side, nearest.*side);
    if (middle == bracket.*side || middle == nearest.*side) return true;
    const Verdict verdict = decide(middle);
    if (verdict == Verdict::undecided) {
      nearest.*side = middle;
      continue;
    }
    (verdict == Verdict::feasible ? bracket.feasible : bracket.infeasible) = middle;
    if (feasible_side != (verdict == Verdict::feasible)) return false;
  }
}

}  // namespace

double relative_width(const Straddle& bracket, const Straddle& start) {
  const auto [low, high] = std::minmax(bracket.feasible, bracket.infeasible);
  const bool holds_zero = low <= 0 && high >= 0;
  return (high - low) /
         (holds_zero ? std::abs(start.feasible - start.infeasible) : std::max(-low, high));
}

namespace {

/// Widths are relative as relative_width() has them for `start`.
Straddle narrow_from(const Straddle& start, Straddle bracket,
                     const std::function<Verdict(double)>& decide, double width) {
  while (relative_width(bracket, start) > width) {
    const double middle = std::midpoint(bracket.feasible, bracket.infeasible);
    if (middle == bracket.feasible || middle == bracket.infeasible) break;
    const Verdict verdict = decide(middle);
    if (verdict != Verdict::undecided) {
      (verdict == Verdict::feasible ? bracket.feasible : bracket.infeasible) = middle;
      continue;
    }
    const double size = std::abs(middle != 0 ? middle : start.feasible - start.infeasible);
    if (close_in(bracket, middle, width * size / 2, decide)) break;
  }
  return bracket;
}

/// Moves the infeasible end by a `share` of the bracket at a time, until that is within `width`.
double furthest_within(const Straddle& start, Straddle bracket, double width, double share) {
  while (relative_width(bracket, start) > width) {
    const double next = std::lerp(bracket.infeasible, bracket.feasible, share);
    if (std::exchange(bracket.infeasible, next) == next) break;
  }
  return bracket.infeasible;
}

}  // namespace

Straddle narrow(Straddle bracket, const std::function<Verdict(double)>& decide, double width) {
  return narrow_from(bracket, bracket, decide, width);
}

Straddle narrow_by_guesses(Straddle bracket, const std::function<Verdict(double)>& decide,
                           const std::function<Verdict(double)>& guess, double width) {
  // Guesses are given up if none succeeds while the bracket shrinks by this factor, and decided
  // values then shrink it as much. Those that go on come this much nearer than the width, which
  // leaves the proof a margin.
  constexpr double factor = 8;
  const Straddle start = bracket;
  const auto presume = [&](double value) {
    const Verdict verdict = guess(value);
    if (verdict == Verdict::infeasible) bracket.infeasible = value;
    return verdict == Verdict::feasible ? verdict : Verdict::infeasible;
  };
  while (relative_width(bracket, start) > width) {
    const Straddle presumed =
        narrow_from(start, bracket, presume, relative_width(bracket, start) / factor);
    if (presumed.feasible != bracket.feasible) {
      bracket.feasible = narrow_from(start, presumed, presume, width / factor).feasible;
      const double beyond = furthest_within(start, bracket, width, 1 / factor);
      const Verdict verdict = beyond == bracket.infeasible ? Verdict::infeasible : decide(beyond);
      if (verdict == Verdict::undecided) break;
      (verdict == Verdict::feasible ? bracket.feasible : bracket.infeasible) = beyond;
    }
    const double next = std::max(width, relative_width(bracket, start) / factor);
    bracket = narrow_from(start, bracket, decide, next);
    if (relative_width(bracket, start) > next) break;
  }
  return narrow_from(start, bracket, decide, width);
}

}  // namespace rachford
