#pragma once

#include <optional>
#include <string_view>

namespace rachford::input {

/// A number as spreadsheets and programs write it, where `decimal` is '.' or ','. The other mark,
/// an apostrophe or a no-break space may group thousands.
std::optional<double> parse_cell(std::string_view cell, char decimal);

/// Whether it is a number with one decimal mark or the other.
bool is_number(std::string_view cell);

/// Whether it begins as a number does, or is what programs write for a missing one. Such a cell is
/// damaged data, not a label.
bool resembles_number(std::string_view cell);

}  // namespace rachford::input
