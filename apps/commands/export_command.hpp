#pragma once

#include <cstddef>
#include <string>

#include "commands/invocation.hpp"

namespace rachford {

struct ExportSize {
  std::size_t rows = 0;
  std::size_t columns = 0;
};

/// Collective. `rachford export`. Only rank 0 gets the size.
ExportSize export_run(const Invocation& invocation, const std::string& path);

}  // namespace rachford
