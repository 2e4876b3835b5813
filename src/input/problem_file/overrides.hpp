#pragma once

#include <string>

#include "input/problem_file/value.hpp"

namespace rachford::input {

/// Applies one --set KEY=VALUE. KEY is a parameter's name or a dotted key, which may index lists
/// from 1, as in waypoint[2].t. VALUE is TOML, or else bare text.
void apply_override(Value& document, const std::string& assignment);

}  // namespace rachford::input
