#include "input/data/delimited_matrix.hpp"

#include <algorithm>
#include <limits>
#include <numeric>
#include <optional>
#include <string>
#include <utility>

#include "input/data/cell_number.hpp"
#include "input/data/sheet_numbers.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"

namespace rachford::input {
namespace {

using Rows = std::span<const Row>;

/// R quotes its row numbers, and nothing else in the row.
bool is_label(const Row& row, std::size_t column) {
  if (row[column].empty() || column + 1 >= row.cells.size()) return false;
  const Cell& next = row.cells[column + 1];
  const bool counts = row[column].find_first_not_of("0123456789") == std::string_view::npos;
  return !resembles_number(row[column]) || (counts && row.cells[column].quoted && !next.quoted);
}

/// Past the empty columns at the left of all rows that end in a number.
std::size_t first_column(Rows rows) {
  std::size_t first = std::numeric_limits<std::size_t>::max();
  for (const Row& row : rows) {
    if (!is_number(row.cells.back().text)) continue;
    std::size_t column = 0;
    while (row[column].empty()) ++column;
    first = std::min(first, column);
  }
  return first;
}

/// pandas writes ",0,1" or ",a,b" over rows that it numbers from 0.
bool heads_numbered_rows(Rows rows, std::size_t column) {
  const Row& header = rows.front();
  if (rows.size() < 2 || !header[column].empty()) return false;
  for (std::size_t j = column + 1; j < header.cells.size(); ++j) {
    if (resembles_number(header[j]) && header[j] != std::to_string(j - column - 1)) return false;
  }
  const std::size_t base = rows[1][column] == "1" ? 1 : 0;
  for (std::size_t i = 1; i < rows.size(); ++i) {
    if (rows[i][column] != std::to_string(base + i - 1)) return false;
  }
  return header.cells.size() == rows[1].cells.size() && header.cells.size() > column + 1;
}

/// A row of all numbers is data at any width, and so is a damaged one of the data's width. Either
/// would be lost in silence if it passed for a title.
bool is_data(const Row& row, std::size_t first, std::size_t width) {
  std::size_t numbers = 0;
  std::size_t damaged = 0;
  std::size_t words = 0;
  for (std::size_t j = first; j < row.cells.size(); ++j) {
    if (row[j].empty()) continue;
    ++(is_number(row[j]) ? numbers : resembles_number(row[j]) ? damaged : words);
  }
  if (numbers > 0 && damaged + words == 0) return true;
  const bool units = numbers == 0 && width > first + 1;
  return row.cells.size() == width && !units &&
         numbers + damaged >= std::max<std::size_t>(words, 1);
}

/// Entries go by position, so a header with the row labels in another order would be misread.
void refuse_reordered_columns(const Sheet& sheet) {
  const auto data = std::ranges::find_if(sheet.rows, has_number);
  if (data == sheet.rows.begin() || data == sheet.rows.end()) return;
  const Row& header = *(data - 1);
  for (const std::size_t column : {std::size_t{0}, header.cells.size() - 1}) {
    std::vector<std::string_view> labels, headings;
    for (const Row& row : Rows(data, sheet.rows.end())) labels.push_back(row[column]);
    for (std::size_t j = 0; j < header.cells.size(); ++j) {
      if (j != column) headings.push_back(header[j]);
    }
    if (labels == headings) continue;
    std::ranges::sort(labels);
    std::ranges::sort(headings);
    if (labels != headings) continue;
    refuse(
        "names its columns, in row {}, in another order than its rows; put both in the order of "
        "the states",
        header.number);
  }
}

/// Drops the columns at the right that have a heading and words alone: notes, or labels.
void drop_columns_of_words(Sheet& sheet) {
  const auto data = std::ranges::find_if(sheet.rows, has_number);
  if (data == sheet.rows.begin() || data == sheet.rows.end() || sheet.delimiter == ' ') return;
  const Rows rows(data, sheet.rows.end());
  const auto holds_words = [&](std::size_t column) {
    const auto numeric = [&](const Row& row) { return resembles_number(row[column]); };
    const auto filled = [&](const Row& row) { return !row[column].empty(); };
    return std::ranges::none_of(rows, numeric) && std::ranges::any_of(rows, filled);
  };
  const std::size_t headed = (data - 1)->cells.size();
  std::size_t width = headed;
  constexpr std::size_t most_dropped = 8;
  while (width > 1 && headed - width < most_dropped && holds_words(width - 1)) --width;
  if (width == headed) return;
  for (Row& row : sheet.rows) {
    if (row.cells.size() > width && row.cells.size() <= headed) row.cells.resize(width);
    row.slots = std::min(row.slots, width);
    while (!row.cells.empty() && row.cells.back().text.empty()) row.cells.pop_back();
  }
  std::erase_if(sheet.rows, [](const Row& row) { return row.cells.empty(); });
}

Matrix read_block(Sheet sheet, char decimal) {
  refuse_reordered_columns(sheet);
  drop_columns_of_words(sheet);
  Rows rows = sheet.rows;
  const auto ends_in_number = [](const Row& row) { return is_number(row.cells.back().text); };
  const auto last = std::find_if(rows.rbegin(), rows.rend(), ends_in_number);
  if (last == rows.rend()) {
    if (rows.empty()) Matrix::require_shape(0, 0);
    refuse(
        "has no row that ends in a number, and {} in row {}; save plain numbers, a row to a "
        "line, with any labels in the first column",
        excerpt(rows.back().cells.back().text), rows.back().number);
  }
  const std::size_t width = last->cells.size();
  rows = without_footnotes(rows, width);
  std::size_t first = first_column(rows);
  const auto labelled = [&](const Row& row) { return is_label(row, first); };
  const bool has_labels = labelled(*last) && std::ranges::all_of(rows, [&](const Row& row) {
                            return labelled(row) || !is_number(row[first]);
                          });
  first += has_labels;
  while (rows.size() > 1 && !is_data(rows.front(), first, width)) rows = rows.subspan(1);
  const bool after_header = rows.data() != sheet.rows.data();
  // An empty column at the right is only padding, unless it has a heading.
  const std::size_t headed =
      after_header && sheet.delimiter != ' ' ? (rows.data() - 1)->cells.size() : 0;
  if (!has_labels) {
    const Rows with_header(rows.data() - after_header, rows.size() + after_header);
    const bool numeric_header = heads_numbered_rows(rows, first);
    if (numeric_header) rows = rows.subspan(1);
    if (numeric_header || (after_header && heads_numbered_rows(with_header, first))) ++first;
  }
  for (const Row& row : rows) {
    if (row.cells.size() == rows.front().cells.size()) continue;
    refuse("has {} cells in row {}, but {} in row {}; give every row the same number, with no gaps",
           row.cells.size(), row.number, rows.front().cells.size(), rows.front().number);
  }
  const std::size_t end = std::max(rows.front().cells.size(), std::min(headed, rows.front().slots));
  Matrix::require_shape(rows.size(), end - std::min(first, end));
  std::vector<std::size_t> columns(end - first);
  std::iota(columns.begin(), columns.end(), first);
  return read_numbers(rows, columns, sheet.delimiter, decimal);
}

/// The text as one column with decimal commas, if it can be read so and its header doesn't object.
std::optional<Matrix> as_decimal_column(std::string_view text, const Sheet& by_commas) {
  bool splits = false;
  for (const Row& row : by_commas.rows) {
    if (row.cells.size() > 2 && is_number(row.cells.back().text)) return std::nullopt;
    if (row.cells.size() == 2 && !is_number(row[0])) return std::nullopt;
    splits |= row.cells.size() == 2;
  }
  if (!splits || declared_delimiter(text)) return std::nullopt;
  try {
    return read_block(split_sheet(text, ';'), ',');
  } catch (const InputError&) {
    return std::nullopt;
  }
}

}  // namespace

Matrix read_delimited_matrix(std::string_view text, char decimal, const ShapeTest& fits) {
  Sheet sheet = split_sheet(text, detect_delimiter(text, decimal));
  const auto column =
      sheet.delimiter == ',' && decimal == 0 ? as_decimal_column(text, sheet) : std::nullopt;
  if (!column || !fits(column->rows, 1)) return read_block(std::move(sheet), decimal);
  const auto two_cells = [](const Row& row) { return row.cells.size() == 2; };
  const auto pairs = static_cast<std::size_t>(std::ranges::count_if(sheet.rows, two_cells));
  if (pairs < column->rows || !fits(pairs, 2)) return *column;
  const Row& example = *std::ranges::find_if(sheet.rows, two_cells);
  refuse(
      "has \"{},{}\" in row {}, which may be two numbers or one with a decimal comma; add "
      "decimal = \".\" or decimal = \",\" beside file",
      example[0], example[1], example.number);
}

}  // namespace rachford::input
