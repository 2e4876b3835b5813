#pragma once

#include <cctz/time_zone.h>

#include <array>
#include <chrono>
#include <optional>
#include <string>
#include <string_view>

namespace rachford::input {

using Microseconds = std::chrono::microseconds;
using Instant = cctz::time_point<Microseconds>;

/// Those that need no `date_format`. The last is for times of day alone.
inline constexpr std::array date_forms{
    "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d/%m/%Y", "%m/%d/%Y",  "%d.%m.%Y", "%m.%d.%Y", "%d-%m-%Y",
    "%m-%d-%Y", "%d/%m/%y", "%m/%d/%y", "%y/%m/%d", "%d.%m.%y",  "%m.%d.%y", "%d-%m-%y", "%m-%d-%y",
    "%y-%m-%d", "%d-%b-%Y", "%d-%b-%y", "%d %b %Y", "%b %d, %Y", ""};

/// What a cell says.
struct Reading {
  Instant wall;                    ///< Its clock, taken as UTC.
  std::optional<Instant> instant;  ///< If it has an offset.
  /// Whether that offset is written like the end of a range, as in 06:00-07:00.
  bool may_be_range = false;
  std::string clock_name{};  ///< Such as CEST.
};

/// Reads cells with one form of the date, or with one whole format, in the codes of strptime.
class DateReader {
 public:
  explicit DateReader(std::string_view date);
  std::optional<Reading> operator()(std::string_view cell);

 private:
  std::string date_;
  std::size_t latest_ = 0;
};

}  // namespace rachford::input
