#include "input/data/date_cell.hpp"

#include <algorithm>
#include <ctime>

#include "input/data/text.hpp"
#include "input/expression/refuse.hpp"

namespace rachford::input {
namespace {

/// Spreadsheets leave out a time of midnight, so each cell may have its own.
constexpr std::array clock_forms{" %H:%M:%E*S", " %H:%M",       "T%H:%M:%E*S",
                                 "T%H:%M",      " %I:%M:%S %p", " %I:%M %p",
                                 ", %H:%M:%S",  ", %H:%M",      ""};
constexpr std::array zone_forms{"", " %Ez", " UTC", " GMT"};

bool mentions(std::string_view text, std::string_view part) { return text.find(part) != text.npos; }

/// CCTZ's %Y takes every digit that follows, its %z no colon, and it has no %f and no flags.
std::string in_cctz_codes(std::string_view format) {
  std::string result;
  for (std::size_t k = 0; k < format.size(); ++k) {
    result += format[k];
    if (format[k] != '%') continue;
    k = format.find_first_not_of("-_0#:", k + 1);
    if (k == format.npos) break;
    const char code = format[k];
    if (mentions("UVW", {&code, 1}) && !mentions(format, "%d"))
      refuse("has a date_format that counts weeks; write the dates with a month and a day");
    result += code == 'Y' ? "E4" : code == 'f' ? "E*" : code == 'z' ? "E" : "";
    result += code;
  }
  return result;
}

/// Of a range such as "22:00 - 23:00". In "30.05.2025 - 14:00" the dash joins a day and its time.
std::string_view start_of_range(std::string_view cell, std::string_view format) {
  for (const std::string_view dash : {" - ", "–", " to "}) {
    const std::size_t at = cell.find(dash);
    if (at != cell.npos && !mentions(format, dash) &&
        mentions(cell.substr(0, at), ":") == mentions(cell.substr(at), ":"))
      return trim(cell.substr(0, at));
  }
  return cell;
}

/// Removes a name such as " CEST" or " (CEST)" from behind the time, unless `format` reads it.
std::string take_clock_name(std::string& text, std::string_view format) {
  const std::size_t blank = text.rfind(' ');
  if (blank == text.npos || text.find(':') > blank || mentions(format, "%Z")) return {};
  std::string name = text.substr(blank + 1);
  if (name.starts_with('(') && name.ends_with(')')) name = name.substr(1, name.size() - 2);
  const auto is_capital = [](char letter) { return letter >= 'A' && letter <= 'Z'; };
  if (name.size() < 3 || !std::ranges::all_of(name, is_capital) || mentions(format, name))
    return {};
  text.erase(blank);
  if (name != "UTC" && name != "GMT") return name;
  text += " " + name;
  return {};
}

/// CCTZ reads %j, and then ignores it.
std::optional<Instant> parse_in_utc(const std::string& format, const std::string& text) {
  const cctz::time_zone utc = cctz::utc_time_zone();
  Instant time;
  if (!cctz::parse(format, text, utc, &time)) return std::nullopt;
  const std::size_t code = format.find("%j");
  if (code == format.npos || mentions(format, "%d")) return time;
  std::string front = format.substr(0, code + 2);
  if (const auto year = front.find("%E4Y"); year != front.npos) front.replace(year, 4, "%Y");
  std::tm day{};
  if (strptime(text.c_str(), front.c_str(), &day) == nullptr) return std::nullopt;
  return time + std::chrono::days(day.tm_yday);
}

std::optional<Reading> parse_reading(const std::string& format, const std::string& text) {
  const std::optional<Instant> in_utc = parse_in_utc(format, text);
  if (!in_utc) return std::nullopt;
  const auto year = cctz::convert(*in_utc, cctz::utc_time_zone()).year();
  if (year < 1000 || year > 9999) return std::nullopt;
  const bool any_name = format.ends_with("%Z");
  const std::string_view end = any_name ? text : format;
  if (end.ends_with("UTC") || end.ends_with("GMT") || (!any_name && end.ends_with('Z')))
    return Reading{*in_utc, in_utc};
  if (!mentions(format, "z") && !mentions(format, "%s")) return Reading{*in_utc, {}};
  // The clock alone, which is all that precedes the offset.
  const std::string before = text.substr(0, text.find_last_of("+-Zz"));
  const Instant wall = parse_in_utc(format.substr(0, format.rfind('%')), before).value_or(*in_utc);
  const bool may_end =
      text.compare(before.size(), 1, "-") == 0 && text.find(':', before.size()) != text.npos;
  return Reading{wall, in_utc, may_end};
}

}  // namespace

DateReader::DateReader(std::string_view date) : date_(in_cctz_codes(date)) {}

std::optional<Reading> DateReader::operator()(std::string_view cell) {
  std::string text(start_of_range(cell, date_));
  // Excel and browsers put in spaces that don't break, as before AM.
  for (const std::string_view space : {"\u202F", "\u00A0"}) {
    for (auto at = text.find(space); at != text.npos && !mentions(date_, space);
         at = text.find(space, at))
      text.replace(at, space.size(), " ");
  }
  const std::string name = take_clock_name(text, date_);
  if (text.ends_with("-24:00")) text.replace(text.size() - 5, 5, "23:59");  // A range's end.
  constexpr std::size_t count = clock_forms.size() * zone_forms.size();
  for (std::size_t tries = 0; tries < count; ++tries, latest_ = (latest_ + 1) % count) {
    const std::string clock = clock_forms.at(latest_ / zone_forms.size());
    const std::string zone = zone_forms.at(latest_ % zone_forms.size());
    if (clock.empty() && date_.empty()) continue;
    if (clock.empty() && !zone.empty() && !mentions(date_, "%H") && !mentions(date_, "%I"))
      continue;
    if (auto reading = parse_reading(date_ + clock + zone, text)) {
      if (!reading->instant) reading->clock_name = name;
      return reading;
    }
  }
  return std::nullopt;
}

}  // namespace rachford::input
