#pragma once

#include <vector>

#include "input/data/delimited_matrix.hpp"
#include "input/data/matrix_market.hpp"
#include "input/problem_file/evaluator.hpp"
#include "input/problem_file/problem_file.hpp"

namespace rachford::input {

/// Every `file` key of a document whose keys have been checked.
std::vector<Field> file_fields(const Field& root);

/// The matrix that `field`, a table { file = ... }, names. The content decides the format.
Matrix load_matrix(const Field& field, const ProblemSource& source, const ShapeTest& fits);

Tables load_tables(const Field& root, const ProblemSource& source);

/// See read_large_matrix_market().
std::optional<SparseMatrix> load_large_matrix(const Field& field, const ProblemSource& source);

}  // namespace rachford::input
