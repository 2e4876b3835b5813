#include "input/data/delimited_table.hpp"

#include <algorithm>

#include "input/data/cell_number.hpp"
#include "input/data/header.hpp"
#include "input/data/sheet_numbers.hpp"
#include "input/data/text.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"

namespace rachford::input {
namespace {

using Rows = std::span<const Row>;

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

/// The column that is the time though no key says so: the only one that is headed so, or else the
/// only one with dates.
std::optional<std::size_t> evident_time(const Sheet& sheet, const Row& last,
                                        std::string_view date_format) {
  std::vector<std::size_t> headed, dated;
  const Rows above(sheet.rows.begin(), std::ranges::find_if(sheet.rows, has_number));
  for (const Row& row : above.empty() ? Rows(sheet.comments) : above) {
    if (row.cells.size() != last.cells.size()) continue;
    std::vector<std::size_t> found;
    for (std::size_t j = 0; j < row.cells.size(); ++j) {
      if (names_the_time(row[j])) found.push_back(j);
    }
    if (!found.empty()) headed = std::move(found);
  }
  if (headed.size() == 1) return headed[0];
  for (std::size_t j = 0; j < std::min<std::size_t>(last.cells.size(), 50); ++j) {
    if (is_date(last[j], date_format)) dated.push_back(j);
  }
  return dated.size() == 1 ? std::optional(dated[0]) : std::nullopt;
}

std::vector<std::size_t> choose_columns(const Sheet& sheet, const Row& pattern, const Row& last,
                                        const ColumnChoices& choices,
                                        std::string_view date_format) {
  const std::size_t width = pattern.cells.size();
  const auto chosen = [&](std::size_t which) {
    const std::string& name = choices[which].name;
    return name.empty() ? numbered_column(choices, which, width) : named_column(pattern, name);
  };
  const bool has_time = choices[0].is_given(), has_value = choices[1].is_given();
  if (width == 2 && has_time != has_value) {
    const std::size_t time = has_time ? chosen(0) : 1 - chosen(1);
    return {time, 1 - time};
  }
  const std::optional<std::size_t> evident =
      has_time ? std::nullopt : evident_time(sheet, last, date_format);
  const std::size_t time = evident && *evident < width ? *evident : chosen(0);
  return {time, width == 2 && !has_value ? 1 - time : chosen(1)};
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

TableRows read_delimited_table(std::string_view text, const ColumnChoices& choices, char decimal,
                               const Calendar& calendar) {
  const std::string& format = calendar.date_format;
  const Sheet sheet = split_sheet(text, detect_delimiter(text, decimal, format));
  Rows rows = without_footnotes(sheet.rows, 2);
  if (std::ranges::none_of(rows, has_number)) {
    if (sheet.rows.size() < 2) Matrix::require_shape(0, 0);
    refuse("has no plain numbers: row {} ends in {}; write the values without units or currencies",
           sheet.rows[1].number, excerpt(sheet.rows[1].cells.back().text));
  }
  const bool by_name = !choices[0].name.empty() || !choices[1].name.empty();
  const Row& last = *std::find_if(rows.rbegin(), rows.rend(), has_number);
  const Row& pattern = by_name ? take_header(sheet, choices, rows) : last;
  const std::size_t width = pattern.cells.size();
  const std::vector<std::size_t> columns = choose_columns(sheet, pattern, last, choices, format);
  if (columns[0] == columns[1]) refuse("has one column as both time and value; choose two");

  // Titles, and rows of units. A dated row is never one, or the origin would move with it.
  const bool dated = is_date(last[columns[0]], format);
  if (dated && !by_name && rows[0][0].empty() && rows[0][1] == "0")
    rows = rows.subspan(1);  // pandas heads a series without a name ",0".
  const auto is_data = [&](const Row& row) {
    const std::string_view time = row[columns[0]];
    const std::string_view value = row[columns[1]];
    return is_number(time) || (dated && is_date(time, format)) ||
           (is_number(value) && (by_name || time.empty() || resembles_number(time)));
  };
  auto data = std::ranges::find_if(rows, is_data);
  // Nor is a row with a value under the header, though its date be damaged.
  auto first = data;
  while (first != rows.begin() && is_number(first[-1][columns[1]])) --first;
  if (dated && first != rows.begin() && names_the_time(first[-1][columns[0]])) data = first;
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
  if (!holds_dates(rows, columns[0], calendar)) {
    table.samples = read_numbers(rows, columns, sheet.delimiter, decimal);
    return table;
  }
  const std::vector<double> times = read_dates(rows, columns[0], calendar);
  std::vector<Row> kept;
  table = {{0, 2, {}}, {}};
  for (std::size_t k = 0; k < rows.size(); ++k) {
    // Exports keep an empty row for the hour that the clocks skip. It lasts no time.
    if (k + 1 < rows.size() && times[k] == times[k + 1] && !has_number(rows[k])) continue;
    kept.push_back(rows[k]);
    table.numbers.push_back(rows[k].number);
    table.samples.values.insert(table.samples.values.end(), {times[k], 0});
  }
  const Matrix values = read_numbers(kept, {columns[1]}, sheet.delimiter, decimal);
  for (std::size_t k = 0; k < kept.size(); ++k) table.samples.values[2 * k + 1] = values.values[k];
  table.samples.rows = kept.size();
  return table;
}

}  // namespace rachford::input
