#pragma once

#include <cstddef>
#include <string>

#include "store/run_file.hpp"

namespace rachford {

/// `name` as a CSV field that a spreadsheet keeps as text: quoted where needed, and behind an
/// apostrophe if it could pass for a formula, a number, a date or a truth value.
std::string csv_heading(const std::string& name);

/// Writes the samples, and returns the number of columns.
std::size_t write_csv(const std::string& path, const StoredRun& run);

/// Whether replacing `path` would lose nothing: no file, an empty one, or an earlier export.
bool holds_no_more_than_an_export(const std::string& path);

}  // namespace rachford
