#pragma once

#include <optional>
#include <vector>

#include "input/data/delimited_matrix.hpp"
#include "input/data/delimited_table.hpp"
#include "input/data/text.hpp"
#include "input/problem_file/field.hpp"
#include "input/problem_file/problem_file.hpp"

namespace rachford::input {

/// Every `file` key of a document whose keys have been checked.
std::vector<Field> file_fields(const Field& root);

/// Whether `field` is a table { file = ... }, and not entries by name.
bool is_data_file(const Field& field);

/// The keys `file`, `encoding`, `decimal` and `variable`, with the file's bytes.
struct DataFile {
  DataFile(const Field& field, const ProblemSource& source);

  /// The array of a file whose format marks itself. For any other, `text` is filled instead.
  std::optional<StoredArray> read_marked_format(DecodedText& text) const;
  /// In a code page that shows `words`, if the bytes leave that open.
  [[nodiscard]] std::string text_showing(const std::vector<std::string>& words) const;

  std::string name, encoding, variable;
  std::string_view bytes;
  char decimal = 0;
  bool names_variable = false;
};

/// The matrix that `field`, a table { file = ... }, names. The content decides the format.
Matrix load_matrix(const Field& field, const ProblemSource& source, const ShapeTest& fits);

/// Its sparse square matrix, if that has more rows than a dense A may have.
std::optional<SparseMatrix> load_large_matrix(const Field& field, const ProblemSource& source);

Matrix dense_matrix(StoredArray array);

ColumnChoice read_column_choice(const Field& field);
Calendar read_calendar(const Field& section);

}  // namespace rachford::input
