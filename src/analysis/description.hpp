#pragma once

#include <vector>

#include "certificate/general/certifier.hpp"

namespace rachford {

/// Completes a verdict with what the answer tells the user: the solution at `times`, the switching
/// times and the constraints' reports. None of it decides anything.
Judgement describe(const Examination& examination, std::vector<double> times, double gamma);

}  // namespace rachford
