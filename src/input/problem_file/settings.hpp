#pragma once

#include "input/problem_file/evaluator.hpp"
#include "input/problem_file/problem_file.hpp"

namespace rachford::input {

/// Sets those of `options` that the document has a key for.
void read_options(const Field& root, Evaluator& evaluator, Options& options);

/// Reads [solver], [certificate], [checkpoint] and [output] into file.options and file.run.
void read_settings(const Field& root, Evaluator& evaluator, ProblemFile& file);

/// Writes the name and the settings that `document` leaves out, as `file` has them.
void spell_out_defaults(const ProblemFile& file, Value& document);

}  // namespace rachford::input
