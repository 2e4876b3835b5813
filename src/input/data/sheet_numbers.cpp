#include "input/data/sheet_numbers.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>

#include "input/data/cell_number.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"

namespace rachford::input {
namespace {

struct Place {
  const Row* row;
  std::size_t column;

  [[nodiscard]] std::string describe() const {
    return fmt::format("{} in row {}, column {}", excerpt((*row)[column]), row->number, column + 1);
  }
};

char decimal_mark(std::span<const Row> rows, const std::vector<std::size_t>& columns,
                  char delimiter) {
  std::optional<Place> point, comma, open;
  for (const Row& row : rows) {
    for (const std::size_t column : columns) {
      const std::string_view cell = row[column];
      const bool has_comma = cell.find(',') != std::string_view::npos;
      if (!has_comma && (point || cell.find('.') == std::string_view::npos)) continue;
      const bool by_point = parse_cell(cell, '.').has_value();
      const bool by_comma = parse_cell(cell, ',').has_value();
      // Semicolons go with decimal commas, and other delimiters with decimal points.
      const bool usual = by_point && by_comma && has_comma == (delimiter == ';');
      if (usual || (!by_point && !by_comma)) continue;
      std::optional<Place>& proof = by_point && by_comma ? open : by_point ? point : comma;
      if (!proof) proof = Place{&row, column};
    }
  }
  if (point && comma) {
    refuse("mixes decimal marks, with {} but {}; use one throughout", point->describe(),
           comma->describe());
  }
  if (point || comma) return point ? '.' : ',';
  if (open) {
    refuse(
        "has {}, where the mark may be decimal or may group thousands; add decimal = \".\" or "
        "decimal = \",\" beside file",
        open->describe());
  }
  return delimiter == ';' ? ',' : '.';
}

double read_number(const Place& place, char decimal) {
  const std::string_view cell = (*place.row)[place.column];
  if (cell.empty()) {
    refuse("has a gap in row {}, column {}; fill it in", place.row->number, place.column + 1);
  }
  const auto value = parse_cell(cell, decimal);
  if (!value || std::isnan(*value)) {
    refuse("has {}, which is not a number; write a plain one, such as 1{}5e-3", place.describe(),
           decimal);
  }
  if (std::isinf(*value) && cell.find_first_of("iI") == std::string_view::npos) {
    refuse("has {}, which is too large for a double; write inf if that is meant", place.describe());
  }
  return *value;
}

}  // namespace

Matrix read_numbers(std::span<const Row> rows, const std::vector<std::size_t>& columns,
                    char delimiter, char decimal, Gaps gaps) {
  if (decimal == 0) decimal = decimal_mark(rows, columns, delimiter);
  Matrix matrix{rows.size(), columns.size(), {}};
  for (const Row& row : rows) {
    for (const std::size_t column : columns) {
      const bool free = gaps == Gaps::free && is_gap(row[column]);
      matrix.values.push_back(free ? std::nan("") : read_number({&row, column}, decimal));
    }
  }
  return matrix;
}

bool is_gap(std::string_view cell) {
  const std::string word = lower_case(cell);
  return word.empty() || word == "free" || word == "nan" || word == "na";
}

bool has_number(const Row& row) {
  return std::ranges::any_of(row.cells, [](const Cell& cell) { return is_number(cell.text); });
}

std::span<const Row> without_footnotes(std::span<const Row> rows, std::size_t width) {
  const auto is_note = [&](const Row& row) {
    const auto numeric = [](const Cell& cell) { return resembles_number(cell.text); };
    return row.cells.size() < width && std::ranges::none_of(row.cells, numeric);
  };
  while (!rows.empty() && is_note(rows.back())) rows = rows.first(rows.size() - 1);
  return rows;
}

}  // namespace rachford::input
