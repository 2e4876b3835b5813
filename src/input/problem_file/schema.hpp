#pragma once

#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "input/problem_file/field.hpp"

namespace rachford::input {

/// Refuses unknown sections and keys, and returns the origin of every known one that is present.
std::map<std::string, std::string> check_keys(const Field& root);

/// Refuses a `table` that isn't one, or that has a key outside `known`.
void check_members(const Field& table, const std::vector<std::string>& known);

/// The whole key that ends in `name`: "solver.grid" for "grid".
std::optional<std::string> whole_key(std::string_view name);

/// The [[waypoint]] tables.
std::vector<Field> waypoint_fields(const Field& root);
std::vector<Field> constraint_fields(const Field& root);
std::vector<Field> norm_fields(const Field& root);

}  // namespace rachford::input
