#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "input/data/sheet.hpp"

namespace rachford::input {

std::string name_of(const Cell& cell);

/// Letter case counts only if some column matches in it.
std::vector<std::size_t> columns_named(const Row& header, std::string_view name);

/// A heading such as "speed (m/s)" or "speed [m/s]" without its unit.
std::string_view without_unit(std::string_view heading);

/// Whether a heading such as "t", "Time (s)" or "timestamp" says that its column is the time.
bool names_the_time(std::string_view heading);

}  // namespace rachford::input
