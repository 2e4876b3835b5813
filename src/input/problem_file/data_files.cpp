#include "input/problem_file/data_files.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "input/data/delimited_table.hpp"
#include "input/data/matrix_market.hpp"
#include "input/data/npy.hpp"
#include "input/data/text.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"
#include "input/problem_file/schema.hpp"

namespace rachford::input {
namespace {

using Kind = Value::Kind;

/// The keys `file`, `encoding` and `decimal`, with the file's bytes.
struct DataFile {
  std::string name;
  std::string_view bytes;
  std::string encoding;
  char decimal = 0;
};

DataFile open_data_file(const Field& field, const ProblemSource& source) {
  DataFile file;
  file.name = field["file"].text();
  const auto stored = source.files.find(file.name);
  if (stored == source.files.end()) {
    field["file"].fail("{} was not read with the problem file; name it there or with --set",
                       excerpt(file.name));
  }
  file.bytes = stored->second;
  if (field["encoding"]) file.encoding = field["encoding"].text();
  if (field["decimal"]) file.decimal = field["decimal"].keyword({".", ","}) == 0 ? '.' : ',';
  return file;
}

/// The matrix of a file whose format marks itself. For any other, `text` is filled instead.
std::optional<Matrix> read_marked_format(const DataFile& file, DecodedText& text) {
  std::optional<Matrix> matrix;
  if (is_npy(file.bytes)) {
    matrix = read_npy(file.bytes);
  } else {
    text = decode_text(file.bytes, file.encoding);
    if (is_matrix_market(text.text)) matrix = read_matrix_market(text.text);
  }
  if (!matrix) {
    if (!lower_case(file.name).ends_with(".mtx")) return std::nullopt;
    refuse("doesn't start with a %%MatrixMarket banner; add it, or rename plain text to .txt");
  }
  const auto gap = std::ranges::find_if(matrix->values, [](double x) { return std::isnan(x); });
  if (gap != matrix->values.end()) {
    const std::size_t index = gap - matrix->values.begin();
    refuse("has NaN in row {}, column {}; give a number", index / matrix->columns + 1,
           index % matrix->columns + 1);
  }
  return matrix;
}

ColumnChoice read_column_choice(const Field& field) {
  if (!field) return {};
  if (field.is(Kind::integer) && field->integer >= 1) {
    return {{}, static_cast<std::size_t>(field->integer)};
  }
  constexpr std::size_t longest_name = 1000;
  if (!field.is(Kind::text) || trim(field->text).empty() || field->text.size() > longest_name) {
    field.reject("a column's name in quotes, or its number from 1");
  }
  return {field->text};
}

TableRows columns_of(Matrix& matrix, const ColumnChoices& choices) {
  if (!choices[0].name.empty() || !choices[1].name.empty()) {
    refuse("has no names for its columns; give time and value as column numbers from 1");
  }
  const std::size_t time = numbered_column(choices, 0, matrix.columns);
  const std::size_t value = numbered_column(choices, 1, matrix.columns);
  TableRows table{{matrix.rows, 2, {}}, std::vector<std::size_t>(matrix.rows)};
  std::iota(table.numbers.begin(), table.numbers.end(), 1);
  for (std::size_t i = 0; i < matrix.rows; ++i) {
    table.samples.values.insert(table.samples.values.end(), {matrix(i, time), matrix(i, value)});
  }
  return table;
}

TableRows read_table_rows(const DataFile& file, const ColumnChoices& choices) {
  DecodedText text;
  if (auto matrix = read_marked_format(file, text)) return columns_of(*matrix, choices);
  if (text.assumed) {
    if (auto matching = decode_to_show(file.bytes, {choices[0].name, choices[1].name})) {
      text.text = std::move(*matching);
    }
  }
  return read_delimited_table(text.text, choices, file.decimal);
}

Table make_table(TableRows rows, Interpolation interpolation, const std::string& name) {
  if (rows.numbers.size() < 2) refuse("has fewer than two rows of numbers; add more");
  std::vector<double> knots, values;
  for (std::size_t i = 0; i < rows.numbers.size(); ++i) {
    const double time = rows.samples(i, 0);
    const double value = rows.samples(i, 1);
    if (!std::isfinite(time - rows.samples(0, 0)) || !std::isfinite(value)) {
      refuse("has an infinite entry in row {}; give finite numbers", rows.numbers[i]);
    }
    if (i > 0 && time == knots.back()) {
      refuse(
          "repeats the time {} in row {}; give each time once, and for steps use interpolation "
          "= \"hold\"",
          time, rows.numbers[i]);
    }
    if (i > 0 && time < knots.back()) {
      refuse("has the time {} in row {}, after {}; sort the rows by time", time, rows.numbers[i],
             knots.back());
    }
    knots.push_back(time);
    values.push_back(value);
  }
  return {std::move(knots),
          std::move(values),
          interpolation,
          {excerpt(name), rows.numbers.front(), rows.numbers.back()}};
}

}  // namespace

std::vector<Field> file_fields(const Field& root) {
  std::vector<Field> sections = waypoint_fields(root);
  for (const Field& constraint : constraint_fields(root)) sections.push_back(constraint);
  for (const char* name : {"horizon", "dynamics", "cost", "bounds", "boundary", "tables"}) {
    if (const Field section = root[name]) sections.push_back(section);
  }
  std::vector<Field> files;
  for (const Field& section : sections) {
    for (const Value& item : section->items) {
      if (item.find("file") != nullptr) files.push_back(section[item.key]["file"]);
    }
  }
  return files;
}

Matrix load_matrix(const Field& field, const ProblemSource& source, const ShapeTest& fits) {
  check_members(field, {"file", "encoding", "decimal"});
  const DataFile file = open_data_file(field, source);
  return field["file"].attribute(file.name, [&] {
    DecodedText text;
    auto matrix = read_marked_format(file, text);
    return matrix ? std::move(*matrix) : read_delimited_matrix(text.text, file.decimal, fits);
  });
}

std::optional<SparseMatrix> load_large_matrix(const Field& field, const ProblemSource& source) {
  check_members(field, {"file", "encoding", "decimal"});
  const DataFile file = open_data_file(field, source);
  if (is_npy(file.bytes)) return std::nullopt;
  return field["file"].attribute(file.name, [&] {
    const DecodedText text = decode_text(file.bytes, file.encoding);
    return is_matrix_market(text.text) ? read_large_matrix_market(text.text) : std::nullopt;
  });
}

Tables load_tables(const Field& root, const ProblemSource& source) {
  Tables tables;
  const Field section = root["tables"];
  if (!section) return tables;
  for (const Value& item : section->items) {
    const Field field = section[item.key];
    const DataFile file = open_data_file(field, source);
    const ColumnChoices choices{read_column_choice(field["time"]),
                                read_column_choice(field["value"])};
    const Field method = field["interpolation"];
    const auto interpolation =
        static_cast<Interpolation>(method ? method.keyword({"linear", "hold", "cubic"}) : 0);
    tables[item.key] = std::make_shared<const Table>(field["file"].attribute(file.name, [&] {
      return make_table(read_table_rows(file, choices), interpolation, file.name);
    }));
  }
  return tables;
}

}  // namespace rachford::input
