#include "input/data/delimited_table.hpp"

#include <algorithm>

#include "input/data/cell_number.hpp"
#include "input/data/sheet_numbers.hpp"
#include "input/data/text.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"

namespace rachford::input {
namespace {

using Rows = std::span<const Row>;

std::string name_of(const Cell& cell) {
  std::string name;
  for (std::size_t i = 0; i < cell.text.size(); ++i) {
    name += cell.text[i];
    i += cell.quoted && cell.text[i] == '"';
  }
  return name;
}

/// Letter case counts only if some column matches in it.
std::vector<std::size_t> columns_named(const Row& header, std::string_view name) {
  const std::u32string sought = fold_case(trim(name));
  std::vector<std::size_t> exact, folded;
  for (std::size_t j = 0; j < header.cells.size(); ++j) {
    const std::string written = name_of(header.cells[j]);
    if (written == trim(name)) exact.push_back(j);
    if (fold_case(written) == sought) folded.push_back(j);
  }
  return exact.empty() ? folded : exact;
}

[[noreturn]] void refuse_missing_column(const Sheet& sheet, const ColumnChoices& choices) {
  const auto data = std::ranges::find_if(sheet.rows, has_number);
  const Rows above(sheet.rows.begin(), data);
  const Rows candidates = above.empty() ? Rows(sheet.comments) : above;
  if (candidates.empty()) {
    refuse(
        "has no header with the columns' names; add one, or give time and value as column "
        "numbers from 1");
  }
  const Row& header =
      *std::ranges::max_element(candidates, {}, [](const Row& row) { return row.cells.size(); });
  const bool has_time = choices[0].name.empty() || !columns_named(header, choices[0].name).empty();
  const std::string& missing = choices[has_time ? 1 : 0].name;
  std::vector<std::string> names;
  names.reserve(header.cells.size());
  for (const Cell& cell : header.cells) names.push_back(name_of(cell));
  const auto nearest = nearest_word(missing, names);
  refuse("has no column {} in row {}; {}", excerpt(missing), header.number,
         nearest ? fmt::format("did you mean {}?", excerpt(*nearest))
                 : "use one of " + listing(names));
}

/// Finds the header, and leaves `rows` at what follows it. NumPy writes its header as a comment.
const Row& take_header(const Sheet& sheet, const ColumnChoices& choices, Rows& rows) {
  const auto names_all = [&](const Row& row) {
    return std::ranges::all_of(choices, [&](const ColumnChoice& choice) {
      return choice.name.empty() || !columns_named(row, choice.name).empty();
    });
  };
  if (auto header = std::ranges::find_if(rows, names_all); header != rows.end()) {
    // A title may use the same words as the header under it.
    for (auto next = header + 1; next != rows.end() && !has_number(*next); ++next) {
      if (names_all(*next)) header = next;
    }
    rows = Rows(header + 1, rows.end());
    return *header;
  }
  const auto comment = std::find_if(sheet.comments.rbegin(), sheet.comments.rend(), names_all);
  if (comment == sheet.comments.rend()) refuse_missing_column(sheet, choices);
  return *comment;
}

std::size_t named_column(const Row& header, const std::string& name) {
  const std::vector<std::size_t> matches = columns_named(header, name);
  if (matches.size() > 1) {
    refuse("has two columns {} in row {}; rename one, or give the column's number", excerpt(name),
           header.number);
  }
  return matches.front();
}

}  // namespace

std::size_t numbered_column(const ColumnChoices& choices, std::size_t which, std::size_t width) {
  const char* key = which == 0 ? "time" : "value";
  const std::size_t number = choices[which].number;
  if (number == 0 && width != 2) {
    refuse("has {} columns; say which is the {}, by name or by number", width, key);
  }
  if (number > width) refuse("has {} columns, so {} can't be number {}", width, key, number);
  return number == 0 ? which : number - 1;
}

TableRows read_delimited_table(std::string_view text, const ColumnChoices& choices, char decimal) {
  const Sheet sheet = split_sheet(text, detect_delimiter(text, decimal));
  Rows rows = without_footnotes(sheet.rows, 2);
  if (std::ranges::none_of(rows, has_number)) Matrix::require_shape(0, 0);
  const bool by_name = !choices[0].name.empty() || !choices[1].name.empty();
  const Row& pattern = by_name ? take_header(sheet, choices, rows)
                               : *std::find_if(rows.rbegin(), rows.rend(), has_number);
  const std::size_t width = pattern.cells.size();
  std::vector<std::size_t> columns;
  for (std::size_t which = 0; which < choices.size(); ++which) {
    const std::string& name = choices[which].name;
    columns.push_back(name.empty() ? numbered_column(choices, which, width)
                                   : named_column(pattern, name));
  }
  if (columns[0] == columns[1]) refuse("has one column as both time and value; choose two");

  // Titles, and rows of units.
  const auto is_data = [&](const Row& row) {
    const std::string_view time = row[columns[0]];
    const std::string_view value = row[columns[1]];
    return is_number(time) ||
           (is_number(value) && (by_name || time.empty() || resembles_number(time)));
  };
  const auto data = std::ranges::find_if(rows, is_data);
  if (data != rows.end()) rows = Rows(data, rows.end());

  TableRows table;
  for (const Row& row : rows) {
    // Between blanks, a missing cell would move its neighbours into the wrong columns.
    if (row.cells.size() > width || (sheet.delimiter == ' ' && row.cells.size() < width)) {
      refuse(
          "has {} cells in row {}, but {} in row {}; fill in any gap, and quote cells that hold "
          "the delimiter",
          row.cells.size(), row.number, width, pattern.number);
    }
    table.numbers.push_back(row.number);
  }
  table.samples = read_numbers(rows, columns, sheet.delimiter, decimal);
  return table;
}

}  // namespace rachford::input
