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

template <typename Entry>
Rows<Entry> transposed(const Rows<Entry>& rows) {
  Rows<Entry> columns(rows[0].size());
  for (const std::vector<Entry>& row : rows) {
    for (std::size_t j = 0; j < columns.size(); ++j) columns[j].push_back(row[j]);
  }
  return columns;
}

/// The states or the controls, by which the entries of a vector may be named.
class Axis {
 public:
  Axis(std::vector<std::string> names, const char* noun);

  [[nodiscard]] std::size_t size() const { return names_.size(); }
  /// For each name, its place among the items of the table `field`, if it has one.
  [[nodiscard]] std::vector<std::optional<std::size_t>> places_in(const Field& field) const;

 private:
  std::vector<std::string> names_;
  std::map<std::string, std::size_t> positions_;
  const char* noun_;
};

/// Whether `field` gives entries by name, as in { speed = 3.8 }.
bool is_by_name(const Field& field);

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

  /// As vector(), for one entry per name of `axis`; or a table by name, in which the rest are
  /// `otherwise`. One number stays one entry if the Problem takes that `for_all`, and is repeated
  /// if not.
  template <typename Entry>
  std::vector<Entry> along(const Field& field, const Axis& axis, const Entry& otherwise,
                           bool for_all = true);

  /// One number, a diagonal, which may be by name, or a square matrix.
  template <typename Entry>
  Rows<Entry> weight(const Field& field, const Axis& axis, const Entry& otherwise);

 private:
  template <typename Entry>
  Entry entry(const Field& field);

  Evaluator& evaluator_;
  const ProblemSource& source_;
};

}  // namespace rachford::input
