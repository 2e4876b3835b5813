#pragma once

#include <string>

#include "commands/invocation.hpp"
#include "study/sweep.hpp"

namespace rachford {

/// Collective. `rachford sweep`.
Sweep run_sweep(const Invocation& invocation, const std::string& variation);

}  // namespace rachford
