#pragma once

#include "input/problem_file/general.hpp"

namespace rachford::input {

/// The conditions of [boundary], each [[waypoint]], and the table of [waypoints].
void read_conditions(const Field& root, ModelReader& reader, const ProblemSource& source,
                     Problem& problem);

}  // namespace rachford::input
