#pragma once

#include "commands/invocation.hpp"
#include "solver/verification.hpp"

namespace rachford {

/// Collective. `rachford verify`.
Verification verify_run(const Invocation& invocation);

}  // namespace rachford
