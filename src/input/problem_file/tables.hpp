#pragma once

#include "input/problem_file/evaluator.hpp"
#include "input/problem_file/problem_file.hpp"

namespace rachford::input {

/// The [tables.NAME] sections.
Tables load_tables(const Field& root, const ProblemSource& source);

/// Lets each held table with evenly spaced rows hold for one more step. False if there is none.
bool hold_one_more_step(Tables& tables);

/// The functions of the [fitted] section, whose file has a row for each piece: the function's
/// number from 1, and then FittedFunction's columns.
FittedFunctions load_fitted(const Field& root, const ProblemSource& source);

}  // namespace rachford::input
