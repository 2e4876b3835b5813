#include "input/values.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <string_view>

#include "model/limits.hpp"
#include "rachford/error.hpp"

namespace rachford {
namespace {

/// Rank 0 holds every row, at about 2 kB each.
constexpr double most_cases = 1e6;

std::string trimmed(std::string_view text) {
  const std::size_t begin = text.find_first_not_of(" \t");
  if (begin == std::string_view::npos) return {};
  return std::string(text.substr(begin, text.find_last_not_of(" \t") + 1 - begin));
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts;
  std::size_t begin = 0;
  int depth = 0;
  char quote = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char character = text[at];
    if (quote != 0) {
      if (character == quote) quote = 0;
    } else if (character == '"' || character == '\'') {
      quote = character;
    } else if (character == '(' || character == '[' || character == '{') {
      ++depth;
    } else if (character == ')' || character == ']' || character == '}') {
      --depth;
    } else if (character == separator && depth == 0) {
      parts.push_back(trimmed(text.substr(begin, at - begin)));
      begin = at + 1;
    }
  }
  parts.push_back(trimmed(text.substr(begin)));
  return parts;
}

bool is_count(std::optional<double> number, double least, double most) {
  return number && *number >= least && *number <= most && *number == std::floor(*number);
}

std::vector<std::string> expand_range(const std::string& text, const std::string& range) {
  std::vector<std::string> parts = split(range, ':');
  const bool three = parts.size() == 3;
  parts.resize(3);
  const auto from = as_number(parts[0]);
  const auto to = as_number(parts[1]);
  const auto count = as_number(parts[2]);
  if (!three || !from || !to || !count || !is_count(count, *from == *to ? 1 : 2, most_cases)) {
    throw InputError(
        fmt::format("--vary {}: a range is three numbers FROM:TO:COUNT, with a whole COUNT from 2 "
                    "to {:.0f}, such as 0.05:0.95:19",
                    text, most_cases));
  }
  std::vector<std::string> values;
  const double step = (*to - *from) / std::max(*count - 1, 1.0);
  for (std::int64_t i = 0; i < static_cast<std::int64_t>(*count); ++i) {
    double value = *from + static_cast<double>(i) * step;
    if (i + 1 == static_cast<std::int64_t>(*count)) value = *to;
    if (std::abs(value) < 1e-9 * std::abs(step) && *from * *to < 0) value = 0;
    // 14 digits give 0.55 for 0.5500000000000002; whole numbers, such as seeds, keep all of theirs.
    const bool whole = value == std::floor(value) && std::abs(value) < 1e18;
    values.push_back(whole ? fmt::format("{:.0f}", value) : fmt::format("{:.14g}", value));
  }
  return values;
}

}  // namespace

std::optional<double> as_number(const std::string& text) {
  double number = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] =
      std::from_chars(text.data() + (text.starts_with('+') ? 1 : 0), end, number);
  if (error != std::errc() || stop != end || !std::isfinite(number)) return std::nullopt;
  return number;
}

std::vector<std::int64_t> parse_grids(const std::string& list) {
  std::vector<std::int64_t> grids;
  for (const std::string& entry : split(list, ',')) {
    const auto number = as_number(entry);
    if (!is_count(number, 1, static_cast<double>(limits::grid))) {
      throw InputError(fmt::format(
          "--grids: \"{}\" is not a number of intervals; give whole numbers, such as 1e2,1e3,1e4",
          entry));
    }
    grids.push_back(static_cast<std::int64_t>(number.value_or(0)));
  }
  std::ranges::sort(grids);
  grids.erase(std::unique(grids.begin(), grids.end()), grids.end());
  return grids;
}

Variation parse_variation(const std::string& text) {
  const std::size_t equals = text.find('=');
  Variation variation{trimmed(text.substr(0, equals)), {}};
  const std::string list = equals == std::string::npos ? "" : text.substr(equals + 1);
  variation.values = split(list, ',');
  if (variation.key.empty() || std::ranges::count(variation.values, "") > 0) {
    throw InputError(fmt::format(
        "--vary {}: a key or a value is missing; write KEY=A,B,C or KEY=FROM:TO:COUNT", text));
  }
  // The colon of an expression follows a question mark.
  if (variation.values.size() == 1 && split(list, ':').size() > 1 &&
      list.find('?') == std::string::npos) {
    variation.values = expand_range(text, list);
    variation.is_range = true;
  }
  return variation;
}

}  // namespace rachford
