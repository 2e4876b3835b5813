#pragma once

#include <functional>

namespace rachford {

enum class Verdict { feasible, infeasible, undecided };

/// Two decided values, in either order.
struct Straddle {
  double feasible = 0;
  double infeasible = 0;
};

/// The width to which narrow() closes a bracket by default, over the size of its ends.
inline constexpr double bracket_tolerance = 1e-10;

/// Bisects. Where values can't be decided, it closes in on them from both sides and returns the
/// nearest decided ones.
Straddle narrow(Straddle bracket, const std::function<Verdict(double)>& decide,
                double width = bracket_tolerance);

/// The same, where `decide` is dear near the threshold. `guess` is cheap, and finds a value
/// feasible only near the last such one. Where it doesn't, the search presumes the opposite, and
/// `decide` need only confirm the outcome. Both ends of the result are decided all the same.
Straddle narrow_by_guesses(Straddle bracket, const std::function<Verdict(double)>& decide,
                           const std::function<Verdict(double)>& guess, double width);

/// The width of `bracket` over the size of its ends or, if it holds zero, over the width of
/// `start`.
double relative_width(const Straddle& bracket, const Straddle& start);

}  // namespace rachford
