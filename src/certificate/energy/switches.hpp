#pragma once

#include <utility>
#include <vector>

#include "certificate/energy/answer.hpp"

namespace rachford {

/// In a nearest control, a ramp shorter than this share of the horizon stands for a jump.
inline constexpr double negligible_ramp = 1e-5;

/// Per control, the times at which w / r crosses a bound, not counting breaks, equal bounds, or
/// crossings within rounding of an end. With `bang_bang`, a negligible ramp counts as a jump.
std::vector<std::vector<double>> switching_times(const Answer& answer, bool bang_bang);

/// The first and last time at which a nearest control is not determined, or two NaN. That is where
/// w, though huge nearby, is too small to hold the control at a bound, or is below its own error.
std::pair<double, double> undetermined_span(const Answer& answer);

}  // namespace rachford
