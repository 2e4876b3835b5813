#pragma once

#include "io/input/evaluator.hpp"
#include "io/problem_file.hpp"

namespace rachford::input {

/// Reads the keys that make up a Problem, as they are written: validate() has yet to see it.
Problem read_model(const Field& root, Evaluator& evaluator, const ProblemSource& source);

}  // namespace rachford::input
