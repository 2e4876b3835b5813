#include "input/problem_file/data_files.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "input/data/archive.hpp"
#include "input/data/matrix_market.hpp"
#include "input/data/npy.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"
#include "input/problem_file/schema.hpp"
#include "model/limits.hpp"

namespace rachford::input {
namespace {

using Kind = Value::Kind;

DataFile open_matrix_file(const Field& field, const ProblemSource& source) {
  check_members(field, {"file", "variable", "encoding", "decimal"});
  return {field, source};
}

}  // namespace

DataFile::DataFile(const Field& field, const ProblemSource& source)
    : name(field["file"].text()), names_variable(field["variable"]) {
  const auto stored = source.files.find(name);
  if (stored == source.files.end()) {
    field["file"].fail("{} was not read with the problem file; name it there or with --set",
                       excerpt(name));
  }
  bytes = stored->second;
  if (field["encoding"]) encoding = field["encoding"].text();
  if (field["decimal"]) decimal = field["decimal"].keyword({".", ","}) == 0 ? '.' : ',';
  variable = names_variable ? field["variable"].text() : field->key;
}

std::optional<StoredArray> DataFile::read_marked_format(DecodedText& text) const {
  if (is_npz(bytes)) return read_npz(bytes, variable);
  if (!is_npy(bytes) && is_matlab(bytes, name)) return read_matlab(bytes, variable);
  if (names_variable) refuse("is neither a MATLAB nor an .npz file, so it has no `variable`");
  if (is_npy(bytes)) return read_npy(bytes);
  text = decode_text(bytes, encoding);
  if (is_matrix_market(text.text)) {
    if (auto large = read_large_matrix_market(text.text)) return *std::move(large);
    return read_matrix_market(text.text);
  }
  if (!lower_case(name).ends_with(".mtx")) return std::nullopt;
  refuse("doesn't start with a %%MatrixMarket banner; add it, or rename plain text to .txt");
}

std::string DataFile::text_showing(const std::vector<std::string>& words) const {
  DecodedText text = decode_text(bytes, encoding);
  if (!text.assumed) return std::move(text.text);
  return decode_to_show(bytes, words).value_or(text.text);
}

Matrix dense_matrix(StoredArray array) {
  const auto* sparse = std::get_if<SparseMatrix>(&array);
  Matrix matrix = sparse != nullptr ? sparse->dense() : std::get<Matrix>(std::move(array));
  const auto gap = std::ranges::find_if(matrix.values, [](double x) { return std::isnan(x); });
  if (gap != matrix.values.end()) {
    const std::size_t index = gap - matrix.values.begin();
    refuse("has NaN in row {}, column {}; give a number", index / matrix.columns + 1,
           index % matrix.columns + 1);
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

Calendar read_calendar(const Field& section) {
  Calendar calendar;
  constexpr std::array<double, 4> seconds{1, 60, 3600, 86400};
  if (const Field unit = section["unit"])
    calendar.unit = seconds.at(unit.keyword({"s", "min", "h", "d"}));
  if (const Field origin = section["origin"])
    calendar.origin = origin.is(Kind::date) ? origin->text : origin.text();
  if (const Field format = section["date_format"]) calendar.date_format = format.text();
  if (const Field zone = section["timezone"]) calendar.timezone = zone.text();
  return calendar;
}

bool is_data_file(const Field& field) { return field["file"].is(Kind::text); }

std::vector<Field> file_fields(const Field& root) {
  std::vector<Field> sections = waypoint_fields(root);
  for (const Field& constraint : constraint_fields(root)) sections.push_back(constraint);
  for (const char* name : {"horizon", "dynamics", "cost", "bounds", "boundary", "tables"}) {
    if (const Field section = root[name]) sections.push_back(section);
  }
  std::vector<Field> files;
  for (const Field& section : sections) {
    for (const Value& item : section->items) {
      if (item.kind == Kind::table && is_data_file(section[item.key]))
        files.push_back(section[item.key]["file"]);
    }
  }
  for (const char* name : {"waypoints", "fitted"}) {
    if (is_data_file(root[name])) files.push_back(root[name]["file"]);
  }
  return files;
}

Matrix load_matrix(const Field& field, const ProblemSource& source, const ShapeTest& fits) {
  const DataFile file = open_matrix_file(field, source);
  return field["file"].attribute(file.name, [&] {
    DecodedText text;
    auto array = file.read_marked_format(text);
    return array ? dense_matrix(*std::move(array))
                 : read_delimited_matrix(text.text, file.decimal, fits);
  });
}

std::optional<SparseMatrix> load_large_matrix(const Field& field, const ProblemSource& source) {
  const DataFile file = open_matrix_file(field, source);
  if (is_npy(file.bytes)) return std::nullopt;
  return field["file"].attribute(file.name, [&]() -> std::optional<SparseMatrix> {
    DecodedText text;
    auto array = file.read_marked_format(text);
    auto* sparse = array ? std::get_if<SparseMatrix>(&*array) : nullptr;
    if (sparse == nullptr || sparse->size != sparse->columns || sparse->size <= limits::states)
      return std::nullopt;
    return std::move(*sparse);
  });
}

}  // namespace rachford::input
