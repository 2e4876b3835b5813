#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "input/data/delimited_matrix.hpp"
#include "input/data/matrix_market.hpp"
#include "input/problem_file/evaluator.hpp"
#include "input/problem_file/problem_file.hpp"

namespace rachford::input {

template <typename Entry>
using Rows = std::vector<std::vector<Entry>>;

/// Reads a number, a list, a list of rows or a data file. An Entry is a Signal, a double or an
/// entry of a PartialState. A missing key gives nothing. `fits` only settles a data file that has
/// two readings: validate() is what checks shapes.
class ArrayReader {
 public:
  ArrayReader(Evaluator& evaluator, const ProblemSource& source)
      : evaluator_(evaluator), source_(source) {}

  /// A flat list is one column.
  template <typename Entry>
  Rows<Entry> matrix(const Field& field, std::size_t most_rows, const ShapeTest& fits);

  /// A data file's sparse square matrix, if it is too large for matrix().
  std::optional<SparseMatrix> large_matrix(const Field& field);

  /// A row or a column. `sizes` are the lengths that fit; if there are none, any does.
  template <typename Entry>
  std::vector<Entry> vector(const Field& field, const std::vector<std::size_t>& sizes);

 private:
  template <typename Entry>
  Entry entry(const Field& field);

  Evaluator& evaluator_;
  const ProblemSource& source_;
};

}  // namespace rachford::input
