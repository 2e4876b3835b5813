#include "report/csv.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <set>
#include <string_view>

#include "input/expression/spelling.hpp"
#include "model/result_fields.hpp"
#include "store/descriptor.hpp"
#include "store/run_file.hpp"

namespace rachford {
namespace {

bool is_ascii(char character) { return static_cast<unsigned char>(character) < 0x80; }

/// "MARCH1", "sep-2" and "Oct 4": the start of a month's name, and then only digits and separators.
bool looks_like_date(std::string_view lower) {
  constexpr std::array<std::string_view, 12> months = {
      "january", "february", "march",     "april",   "may",      "june",
      "july",    "august",   "september", "october", "november", "december"};
  const std::size_t letters = lower.find_first_not_of("abcdefghijklmnopqrstuvwxyz");
  if (letters < 3 || letters == std::string_view::npos) return false;
  if (lower.find_first_not_of("0123456789 -/.,", letters) != std::string_view::npos) return false;
  return std::ranges::any_of(
      months, [&](std::string_view month) { return month.starts_with(lower.substr(0, letters)); });
}

bool stays_text(const std::string& name) {
  const std::string lower = lower_case(name);
  if (lower.empty()) return true;
  if (lower == "true" || lower == "false" || looks_like_date(lower)) return false;
  if (is_ascii(lower[0])) return std::isalpha(lower[0]) != 0 || lower[0] == '_';
  // Currency signs, the minus sign, and full-width = + - @ start numbers and formulas too.
  constexpr std::array<std::string_view, 8> signs = {"€", "£", "¥", "−", "＝", "＋", "－", "＠"};
  return std::ranges::none_of(signs, [&](std::string_view sign) { return name.starts_with(sign); });
}

struct Column {
  std::string heading;
  const Series* series;
  std::size_t index;
};

/// Controls and states go under their own names, and the rest as "w(name)".
std::vector<Column> columns_of(const StoredRun& run) {
  std::vector<Column> columns;
  std::set<std::string> taken = {"t"};
  for (const auto& [symbol, member, extent, unused] : solution_series) {
    const Series& series = run.result.solution.*member;
    if (series.values.empty()) continue;
    const bool primal = member == &Solution::u || member == &Solution::x;
    for (std::size_t i = 0; i < series.columns; ++i) {
      const std::string& name = (extent == Extent::states ? run.states
                                 : extent == Extent::rows ? run.rows
                                                          : run.controls)[i];
      const bool plain = primal && taken.insert(name).second;
      columns.push_back({plain ? name : fmt::format("{}({})", symbol, name), &series, i});
    }
  }
  return columns;
}

void write_all(const Descriptor& file, std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = write(file.get(), text.data(), text.size());
    check_system(written >= 0, "writing");
    text.remove_prefix(written);
  }
}

}  // namespace

std::string csv_heading(const std::string& name) {
  std::string text = stays_text(name) ? name : "'" + name;
  if (text.find_first_of(",;\"\t\r\n") == std::string::npos && !text.ends_with(' ')) return text;
  std::string quoted = "\"";
  for (const char character : text) quoted.append(character == '"' ? 2 : 1, character);
  return quoted + '"';
}

std::size_t write_csv(const std::string& path, const StoredRun& run) {
  const std::vector<double>& t = run.result.solution.t;
  const std::vector<Column> columns = columns_of(run);
  constexpr std::size_t buffer_bytes = std::size_t{1} << 20;
  const Descriptor file(path, O_WRONLY | O_CREAT | O_TRUNC);
  std::string text = "t";
  for (const Column& column : columns) text += ',' + csv_heading(column.heading);
  text += '\n';
  // Excel reads UTF-8 only behind a byte-order mark, which plain ASCII is better off without.
  if (!std::ranges::all_of(text, is_ascii)) text.insert(0, "\xEF\xBB\xBF");
  for (std::size_t row = 0; row < t.size(); ++row) {
    fmt::format_to(std::back_inserter(text), "{}", t[row]);
    for (const Column& column : columns) {
      fmt::format_to(std::back_inserter(text), ",{}", (*column.series)(row, column.index));
    }
    text += '\n';
    if (text.size() < buffer_bytes) continue;
    write_all(file, text);
    text.clear();
  }
  write_all(file, text);
  return columns.size() + 1;
}

bool holds_no_more_than_an_export(const std::string& path) {
  std::error_code missing;
  if (!std::filesystem::is_regular_file(path, missing)) return true;
  std::string start(std::size_t{1} << 20, '\0');
  std::ifstream file(path, std::ios::binary);
  start.resize(file.read(start.data(), std::ssize(start)).gcount());
  const std::string headings = start.substr(0, start.find('\n'));
  return start.empty() || ((headings.starts_with("t,") || headings.starts_with("\xEF\xBB\xBFt,")) &&
                           headings.find("phi(") != std::string::npos);
}

}  // namespace rachford
