#pragma once

#include <string>

#include "certificate/figures.hpp"

// Each function fills in the figures of one kind of claim, and returns why it fails, or "".

namespace rachford {

std::string judge_optimum(const Answer& answer, const Trajectory& path, const Figures& figures,
                          Result& result);
std::string judge_bounds(const Answer& answer, const Figures& figures, Result& result);
std::string judge_unreachable(const Answer& answer, Result& result);

/// "<name> = <value> exceeds the tolerance", or "" if it doesn't.
std::string excess(const char* name, double value, double tolerance);

}  // namespace rachford
