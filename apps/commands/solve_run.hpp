#pragma once

#include <optional>
#include <string>

#include "commands/invocation.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// Collective. `rachford solve`: continues its own unfinished run if the output holds one, and
/// otherwise starts afresh or from the run file `warm_start`.
Result solve_run(const Invocation& invocation, const std::optional<std::string>& warm_start);

/// Collective. `rachford resume`.
Result resume_run(const Invocation& invocation);

}  // namespace rachford
