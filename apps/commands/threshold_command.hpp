#pragma once

#include <optional>
#include <string>

#include "commands/invocation.hpp"
#include "study/threshold.hpp"

namespace rachford {

/// Collective. `rachford threshold`.
Threshold run_threshold(const Invocation& invocation, const std::string& parameter, double one_end,
                        double other_end, std::optional<double> width);

}  // namespace rachford
