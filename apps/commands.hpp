#pragma once

#include "arguments.hpp"
#include "commands/invocation.hpp"
#include "console.hpp"

namespace rachford::cli {

/// Needs no MPI. Returns the exit code.
int run_check(const Arguments& arguments, const Console& console);

/// Collective. Runs any command but help and check, and returns the exit code.
int run_command(const Arguments& arguments, const Invocation& invocation, const Console& console);

}  // namespace rachford::cli
