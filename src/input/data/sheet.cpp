#include "input/data/sheet.hpp"

#include <algorithm>
#include <optional>

#include "input/data/cell_number.hpp"
#include "input/data/dates.hpp"
#include "input/data/limits.hpp"
#include "input/data/text.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"

namespace rachford::input {
namespace {

constexpr auto nowhere = std::string_view::npos;
constexpr std::size_t most_dated_columns = 50;

/// Of the mark that makes `line` a comment, or 0. Spreadsheets write errors as #N/A or #DIV/0!.
std::size_t comment_mark_length(std::string_view line) {
  for (const char* error : {"#N/A", "#NV", "#DIV/0", "#VALUE!", "#REF!", "#NUM!", "#NAME?"}) {
    if (line.starts_with(error)) return 0;
  }
  if (line.starts_with("//")) return 2;
  return std::min(line.find_first_not_of("#%"), line.size());
}

class RowScanner {
 public:
  RowScanner(std::string_view text, char delimiter) : text_(text), delimiter_(delimiter) {}

  [[nodiscard]] bool done() const { return text_.empty(); }

  /// If the next line is a comment, takes it and returns what follows its mark.
  std::optional<std::string_view> take_comment() {
    const std::size_t start = std::min(text_.find_first_not_of(" \t"), text_.size());
    const std::size_t mark = comment_mark_length(text_.substr(start));
    if (mark == 0) return std::nullopt;
    ++line_;
    return take_line(text_).substr(start + mark);
  }

  Row take_row() {
    Row row{line_, {}};
    do {
      row.cells.push_back(take_cell());
      if (row.cells.size() > limits::data_rows) {
        refuse("has over {} cells in row {}; check that it is the right file", limits::data_rows,
               row.number);
      }
    } while (take_delimiter());
    row.slots = row.cells.size();
    while (!row.cells.empty() && row.cells.back().text.empty()) row.cells.pop_back();
    return row;
  }

  [[nodiscard]] std::size_t line() const { return line_; }

 private:
  [[nodiscard]] bool ends_cell(char letter) const {
    return letter == delimiter_ || letter == '\n' || (delimiter_ == ' ' && letter == '\t');
  }

  /// False at the end of the row.
  bool take_delimiter() {
    if (text_.empty()) return false;
    const bool more = text_[0] != '\n';
    line_ += !more;
    text_.remove_prefix(1);
    return more;
  }

  Cell take_cell() {
    const std::size_t start = text_.find_first_not_of(delimiter_ == '\t' ? " " : " \t");
    text_.remove_prefix(std::min(start, text_.size()));
    if (const auto cell = take_quoted_cell()) return *cell;
    const auto end =
        std::find_if(text_.begin(), text_.end(), [&](char letter) { return ends_cell(letter); });
    const std::string_view cell(text_.begin(), end);
    text_.remove_prefix(cell.size());
    return {trim(cell)};
  }

  /// A quote that doesn't close at the end of a cell is an ordinary letter.
  std::optional<Cell> take_quoted_cell() {
    if (!text_.starts_with('"')) return std::nullopt;
    std::size_t close = text_.find('"', 1);
    while (close != nowhere && text_.substr(close).starts_with("\"\"")) {
      close = text_.find('"', close + 2);
    }
    if (close == nowhere) return std::nullopt;
    std::size_t end = close + 1;
    while (end < text_.size() && text_[end] == ' ' && delimiter_ != ' ') ++end;
    if (end < text_.size() && !ends_cell(text_[end])) return std::nullopt;
    const std::string_view inside = text_.substr(1, close - 1);
    line_ += std::count(inside.begin(), inside.end(), '\n');
    text_.remove_prefix(end);
    return Cell{trim(inside), true};
  }

  std::string_view text_;
  char delimiter_;
  std::size_t line_ = 1;
};

/// Whether a row that was split at blanks shows another delimiter, so that its blanks lie inside a
/// date, as before `00:00,1.5`, or inside a note between tabs.
bool shows_other_delimiter(const Row& row) {
  return std::ranges::any_of(row.cells, [&](const Cell& cell) {
    if (cell.quoted || is_number(cell.text)) return false;
    const std::size_t mark = cell.text.find_first_of(",;|");
    if (resembles_number(cell.text)) return mark != nowhere && cell.text.find(':') < mark;
    return std::string_view(row[0].data(), cell.text.data()).find('\t') != nowhere;
  });
}

std::size_t digits_in_numbers(std::string_view text, char delimiter, std::string_view date_format) {
  const auto is_digit = [](char letter) { return letter >= '0' && letter <= '9'; };
  RowScanner scanner(text, delimiter);
  std::size_t digits = 0;
  // A column that begins with a date is taken to hold dates, since they are slow to parse.
  std::vector<std::optional<bool>> dated;
  while (!scanner.done()) {
    if (scanner.take_comment()) continue;
    const Row row = scanner.take_row();
    if (delimiter == ' ' && shows_other_delimiter(row)) continue;
    dated.resize(std::max(dated.size(), std::min(row.cells.size(), most_dated_columns)));
    for (std::size_t j = 0; j < row.cells.size(); ++j) {
      const std::size_t count = std::ranges::count_if(row[j], is_digit);
      const bool number = is_number(row[j]);
      if (j < dated.size() && !dated[j] && count >= 3 && row.slots > 1)
        dated[j] = !number && is_date(row[j], date_format);
      if (number || (j < dated.size() && dated[j].value_or(false))) digits += count;
    }
  }
  return digits;
}

/// About `bytes` of whole lines, from the first that starts like a number, if any does. Numbers in
/// a title would otherwise vote for blanks as the delimiter.
std::string_view from_first_number(std::string_view text, std::size_t bytes) {
  std::string_view rest = text;
  while (!rest.empty()) {
    const std::string_view start = rest;
    const std::string_view line = take_line(rest);
    const std::size_t first = line.find_first_not_of(" \t\",;|");
    if (first != nowhere && line[first] != '#' && resembles_number(line.substr(first))) {
      text = start;
      break;
    }
  }
  return text.substr(0, text.find('\n', bytes));
}

}  // namespace

std::optional<char> declared_delimiter(std::string_view text) {
  std::string_view line = take_line(text);
  if (line.starts_with('"')) line.remove_prefix(1);
  if (line.size() < 5 || lower_case(line.substr(0, 4)) != "sep=") return std::nullopt;
  return line[4];
}

Sheet split_sheet(std::string_view text, char delimiter) {
  Sheet sheet{delimiter, {}, {}};
  RowScanner scanner(text, delimiter);
  if (declared_delimiter(text)) scanner.take_row();
  std::size_t cells = 0;
  while (!scanner.done()) {
    const std::size_t number = scanner.line();
    const auto comment = scanner.take_comment();
    if (comment && !sheet.rows.empty()) continue;
    Row row = comment ? RowScanner(*comment, delimiter).take_row() : scanner.take_row();
    if (row.cells.empty()) continue;
    row.number = number;
    row.cells.shrink_to_fit();
    cells += row.cells.size();
    (comment ? sheet.comments : sheet.rows).push_back(std::move(row));
    if (sheet.rows.size() + sheet.comments.size() > limits::data_rows ||
        cells > limits::data_cells) {
      refuse("passes the limit of {} rows or {} cells at row {}; keep only what the problem uses",
             limits::data_rows, limits::data_cells, number);
    }
  }
  return sheet;
}

char detect_delimiter(std::string_view text, char decimal, std::string_view date_format) {
  // A spreadsheet may pad a file with its million empty rows.
  if (const std::size_t lines = std::ranges::count(text, '\n'); lines > 3 * limits::data_rows) {
    refuse("has {} lines; the limit is {} rows, so keep only what the problem uses", lines,
           limits::data_rows);
  }
  if (const auto declared = declared_delimiter(text)) return *declared;
  constexpr std::size_t sample_bytes = 32768;
  const std::string_view sample = from_first_number(text, sample_bytes);
  char best = decimal == ',' ? ';' : ',';
  std::size_t most = 0;
  for (const char delimiter : decimal == ',' ? std::string_view(";\t| ,") : ",;\t| ") {
    const std::size_t digits = digits_in_numbers(sample, delimiter, date_format);
    if (digits > most) {
      most = digits;
      best = delimiter;
    }
  }
  return best;
}

}  // namespace rachford::input
