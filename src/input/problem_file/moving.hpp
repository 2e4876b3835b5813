#pragma once

#include "input/problem_file/evaluator.hpp"
#include "input/problem_file/problem_file.hpp"

namespace rachford::input {

/// The document of moved_to(): its horizon begins at `t0`, and what falls outside is left out.
Value moved_document(const Field& root, Evaluator& evaluator, const ProblemSource& source,
                     double t0);

/// Replaces a table of waypoints by what `problem` has read from it. Its rows at the ends are
/// conditions, which move with the horizon.
void write_out_waypoints(const Problem& problem, Value& document);

}  // namespace rachford::input
