#pragma once

#include <string>

#include "commands/invocation.hpp"
#include "study/convergence.hpp"

namespace rachford {

/// Collective. `rachford study`.
Study run_study(const Invocation& invocation, const std::string& grid_list);

}  // namespace rachford
