#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "input/data/sheet.hpp"

namespace rachford::input {

/// The keys that turn dates into times. Each may be unset.
struct Calendar {
  double unit = 0;  ///< In seconds.
  std::string origin, date_format, timezone;
};

/// Whether it is a date, a time of day or both, in `date_format` or else in a form that needs none.
bool is_date(std::string_view cell, std::string_view date_format = {});

/// Whether a column of times is to be read as dates. Refuses keys that only dates can use.
bool holds_dates(std::span<const Row> rows, std::size_t column, const Calendar& calendar);

/// A column of dates, as times since the origin. Errors are worded as refuse() does.
std::vector<double> read_dates(std::span<const Row> rows, std::size_t column,
                               const Calendar& calendar);

}  // namespace rachford::input
