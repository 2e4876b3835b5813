#pragma once

#include "input/problem_file/arrays.hpp"

namespace rachford::input {

/// What the sections after [dynamics] are read with.
struct ModelReader {
  Evaluator& evaluator;
  ArrayReader& arrays;
  Axis states, controls;
};

/// All of [cost].
void read_cost(const Field& cost, ModelReader& reader, Problem& problem);

/// The bounds, the windows and the controls at the ends, the constraints and the norms.
void read_inequalities(const Field& root, ModelReader& reader, Problem& problem);

}  // namespace rachford::input
