#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "input/data/delimited_table.hpp"

namespace rachford::input {

struct WaypointRow {
  std::size_t number = 0;  ///< In the file.
  double t = 0;
  PartialState x;
};

/// Delimited text with a column of times, and others that are headed by the names of `states`.
/// Errors are worded as refuse() does.
std::vector<WaypointRow> read_waypoint_table(std::string_view text,
                                             const std::vector<std::string>& states,
                                             const ColumnChoice& time, char decimal,
                                             const Calendar& calendar);

}  // namespace rachford::input
