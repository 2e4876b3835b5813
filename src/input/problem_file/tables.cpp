#include "input/problem_file/tables.hpp"

#include <cmath>
#include <numeric>

#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"
#include "input/problem_file/data_files.hpp"

namespace rachford::input {
namespace {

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

TableRows read_table_rows(const DataFile& file, const ColumnChoices& choices,
                          const Calendar& calendar) {
  DecodedText text;
  if (auto array = file.read_marked_format(text)) {
    Matrix matrix = dense_matrix(*std::move(array));
    return columns_of(matrix, choices);
  }
  if (text.assumed) text.text = file.text_showing({choices[0].name, choices[1].name});
  return read_delimited_table(text.text, choices, file.decimal, calendar);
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

Tables load_tables(const Field& root, const ProblemSource& source) {
  Tables tables;
  const Field section = root["tables"];
  if (!section) return tables;
  for (const Value& item : section->items) {
    const Field field = section[item.key];
    const DataFile file(field, source);
    const ColumnChoices choices{read_column_choice(field["time"]),
                                read_column_choice(field["value"])};
    const Field method = field["interpolation"];
    const auto interpolation =
        static_cast<Interpolation>(method ? method.keyword({"linear", "hold", "cubic"}) : 0);
    const Calendar calendar = read_calendar(field);
    tables[item.key] = std::make_shared<const Table>(field["file"].attribute(file.name, [&] {
      return make_table(read_table_rows(file, choices, calendar), interpolation, file.name);
    }));
  }
  return tables;
}

bool hold_one_more_step(Tables& tables) {
  bool any = false;
  for (auto& entry : tables) {
    if (std::optional<Table> longer = entry.second->held_one_more_step()) {
      entry.second = std::make_shared<const Table>(*std::move(longer));
      any = true;
    }
  }
  return any;
}

FittedFunctions load_fitted(const Field& root, const ProblemSource& source) {
  const Field section = root["fitted"];
  if (!section) return {};
  const Matrix pieces = load_matrix(section, source, [](std::size_t, std::size_t) { return true; });
  return section["file"].attribute(section["file"].text(), [&] {
    constexpr std::size_t width = 1 + FittedFunction::columns;
    if (pieces.columns != width) refuse("has {} columns, not {}", pieces.columns, width);
    std::vector<std::vector<double>> rows;
    for (auto row = pieces.values.begin(); row != pieces.values.end(); row += width) {
      if (*row == static_cast<double>(rows.size() + 1)) rows.emplace_back();
      if (rows.empty() || *row != static_cast<double>(rows.size()))
        refuse("does not number its functions 1, 2, 3 and on");
      rows.back().insert(rows.back().end(), row + 1, row + width);
    }
    FittedFunctions functions;
    for (std::vector<double>& own : rows)
      functions.push_back(std::make_shared<const FittedFunction>(std::move(own)));
    return functions;
  });
}

}  // namespace rachford::input
