#include "input/data/waypoint_table.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>

#include "input/data/cell_number.hpp"
#include "input/data/header.hpp"
#include "input/data/sheet_numbers.hpp"
#include "input/data/text.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"

namespace rachford::input {
namespace {

/// Finds the state that a heading names. Letter case and a unit count only where they tell apart.
class StateFinder {
 public:
  explicit StateFinder(const std::vector<std::string>& states) {
    for (std::size_t i = 0; i < states.size(); ++i) {
      exact_[states[i]] = i;
      folded_.emplace(fold_case(states[i]), i);
    }
  }

  std::optional<std::size_t> operator()(const Cell& cell) const {
    const std::string heading = name_of(cell);
    for (const std::string& name : {heading, std::string(without_unit(heading))}) {
      if (const auto found = exact_.find(name); found != exact_.end()) return found->second;
      if (folded_.count(fold_case(name)) == 1 && !names_the_time(name))
        return folded_.find(fold_case(name))->second;
    }
    return std::nullopt;
  }

 private:
  std::map<std::string, std::size_t> exact_;
  std::multimap<std::u32string, std::size_t> folded_;
};

struct WaypointColumns {
  std::size_t time = 0;
  std::vector<std::size_t> columns, states;
};

std::size_t find_time(const Row& header, const ColumnChoice& choice,
                      const std::vector<std::size_t>& unmatched) {
  if (choice.number > header.cells.size())
    refuse("has {} columns, so time can't be number {}", header.cells.size(), choice.number);
  if (choice.number > 0) return choice.number - 1;
  std::vector<std::size_t> found;
  if (choice.is_given()) {
    found = columns_named(header, choice.name);
  } else {
    std::ranges::copy_if(unmatched, std::back_inserter(found),
                         [&](std::size_t j) { return names_the_time(header[j]); });
    if (found.empty() && unmatched == std::vector<std::size_t>{0}) return 0;
  }
  if (found.size() == 1) return found[0];
  refuse("has no one column {} in row {}; name it with time = \"NAME\"",
         choice.is_given() ? excerpt(choice.name) : "for the time", header.number);
}

/// Whether a column only numbers the rows, as pandas and R do.
bool counts_rows(std::span<const Row> rows, std::size_t column) {
  const std::size_t base = rows[0][column] == "1" ? 1 : 0;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    if (rows[k][column] != std::to_string(base + k)) return false;
  }
  return true;
}

/// Among notes, one that merely begins like a number doesn't count.
bool holds_numbers(std::span<const Row> rows, std::size_t column) {
  const auto any = [&](const auto& fits) {
    return std::ranges::any_of(rows, [&](const Row& row) { return fits(row[column]); });
  };
  const auto is_word = [](std::string_view cell) {
    return !is_gap(cell) && !resembles_number(cell);
  };
  return any(is_number) || (any(resembles_number) && !any(is_word));
}

WaypointColumns match_columns(const Row& header, std::span<const Row> rows,
                              const std::vector<std::string>& states, const ColumnChoice& time,
                              std::string_view date_format) {
  const StateFinder state_of(states);
  std::vector<std::size_t> unmatched;
  for (std::size_t j = 0; j < header.cells.size(); ++j) {
    const bool dated = is_date(rows[0][j], date_format);
    const bool index = j == 0 && header[j].empty() && counts_rows(rows, j) &&
                       std::ranges::any_of(header.cells, [&](const Cell& cell) {
                         return !cell.text.empty() && !state_of(cell);
                       });
    if (!state_of(header.cells[j]) && !index && (dated || holds_numbers(rows, j)))
      unmatched.push_back(j);
  }
  WaypointColumns found{find_time(header, time, unmatched), {}, {}};
  for (const std::size_t j : unmatched) {
    if (j == found.time) continue;
    // Leaving it out would drop conditions without a word.
    refuse("has the column {} in row {}, which is no state; remove it, or head it with one of {}",
           excerpt(header[j]), header.number, listing(states));
  }
  for (std::size_t j = 0; j < header.cells.size(); ++j) {
    const std::optional<std::size_t> state = state_of(header.cells[j]);
    if (!state || j == found.time) continue;
    if (std::ranges::count(found.states, *state) > 0)
      refuse("has two columns for {} in row {}; keep one", excerpt(states[*state]), header.number);
    found.columns.push_back(j);
    found.states.push_back(*state);
  }
  return found;
}

/// The last row before the numbers that names a state, and leaves `rows` at the numbers.
const Row& take_state_header(const Sheet& sheet, const std::vector<std::string>& states,
                             std::span<const Row>& rows) {
  const StateFinder state_of(states);
  const auto names_a_state = [&](const Row& row) {
    return row.cells.size() > 1 && std::ranges::any_of(row.cells, [&](const Cell& cell) {
             return state_of(cell).has_value();
           });
  };
  const auto is_data = [](const Row& row) {
    // A row of units may have a dash for none.
    const bool timed =
        (resembles_number(row[0]) && row[0].find_first_not_of("-−") != std::string_view::npos) ||
        is_date(row[0]);
    return has_number(row) || (row.slots > 1 && timed);
  };
  const auto first = std::ranges::find_if(rows, names_a_state);
  const auto data =
      std::find_if(first == rows.end() ? rows.begin() : first + 1, rows.end(), is_data);
  const Row* header = nullptr;
  for (const std::span<const Row> above : {std::span(sheet.comments), {rows.begin(), data}}) {
    for (const Row& row : above) header = names_a_state(row) ? &row : header;
  }
  if (header == nullptr) {
    refuse("has no header that names a state; head the columns with t and any of {}",
           listing(states));
  }
  rows = {data, rows.end()};
  if (rows.empty()) Matrix::require_shape(0, 0);
  return *header;
}

}  // namespace

std::vector<WaypointRow> read_waypoint_table(std::string_view text,
                                             const std::vector<std::string>& states,
                                             const ColumnChoice& time, char decimal,
                                             const Calendar& calendar) {
  const Sheet sheet = split_sheet(text, detect_delimiter(text, decimal, calendar.date_format));
  std::span<const Row> rows = without_footnotes(sheet.rows, 2);
  const Row& header = take_state_header(sheet, states, rows);
  const std::size_t width = header.cells.size();
  for (const Row& row : rows) {
    // Between blanks, a missing cell would move its neighbours into the wrong columns.
    if (row.cells.size() <= width &&
        (sheet.delimiter == ' ' ? row.cells.size() : row.slots) >= width)
      continue;
    refuse(
        "has {} cells in row {}, but {} in its header; give each row all, with an empty one or "
        "\"free\" where a state is open",
        std::max(row.cells.size(), std::min(row.slots, width)), row.number, width);
  }
  WaypointColumns found = match_columns(header, rows, states, time, calendar.date_format);
  const bool dated = holds_dates(rows, found.time, calendar);
  const std::vector<double> dates =
      dated ? read_dates(rows, found.time, calendar) : std::vector<double>();
  if (!dated) found.columns.push_back(found.time);
  Matrix numbers = read_numbers(rows, found.columns, sheet.delimiter, decimal, Gaps::free);
  std::vector<WaypointRow> waypoints;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    WaypointRow& waypoint = waypoints.emplace_back(
        WaypointRow{rows[k].number, dated ? dates[k] : numbers(k, numbers.columns - 1),
                    PartialState(states.size())});
    if (!std::isfinite(waypoint.t))
      refuse("has no finite time in row {}; fill it in", waypoint.number);
    for (std::size_t j = 0; j < found.states.size(); ++j) {
      if (std::isinf(numbers(k, j)))
        refuse("has an infinite entry in row {}; leave the cell empty to free it", waypoint.number);
      if (!std::isnan(numbers(k, j))) waypoint.x[found.states[j]] = numbers(k, j);
    }
  }
  return waypoints;
}

}  // namespace rachford::input
