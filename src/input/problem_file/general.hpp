#pragma once

#include "input/problem_file/arrays.hpp"

// The keys beyond minimum energy. `problem` must hold its dynamics already.

namespace rachford::input {

void read_cost(const Field& cost, ArrayReader& arrays, Problem& problem);
/// The state bounds, the windows at the ends, and the constraints.
void read_inequalities(const Field& root, Evaluator& evaluator, ArrayReader& arrays,
                       Problem& problem);

}  // namespace rachford::input
