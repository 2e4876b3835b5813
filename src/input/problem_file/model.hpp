#pragma once

#include "input/problem_file/evaluator.hpp"
#include "input/problem_file/problem_file.hpp"

namespace rachford::input {

/// Reads the keys that make up a Problem, as they are written: validate() has yet to see it.
Problem read_model(const Field& root, Evaluator& evaluator, const ProblemSource& source);

}  // namespace rachford::input
