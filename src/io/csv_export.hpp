#pragma once

#include <cstddef>
#include <string>

#include "io/invocation.hpp"

namespace rachford {

/// `name` as a CSV field that a spreadsheet keeps as text: quoted where needed, and behind an
/// apostrophe if it could pass for a formula, a number, a date or a truth value.
std::string csv_heading(const std::string& name);

struct ExportSize {
  std::size_t rows = 0;
  std::size_t columns = 0;
};

/// Collective. `rachford export`. Only rank 0 gets the size.
ExportSize export_run(const Invocation& invocation, const std::string& path);

}  // namespace rachford
