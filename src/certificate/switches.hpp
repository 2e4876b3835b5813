#pragma once

#include <vector>

#include "certificate/answer.hpp"

namespace rachford {

/// Per control, the times at which w / r crosses a bound, not counting breaks or equal bounds. With
/// `bang_bang`, a negligible ramp from one bound to the other counts as one switch.
std::vector<std::vector<double>> switching_times(const Answer& answer, bool bang_bang);

}  // namespace rachford
