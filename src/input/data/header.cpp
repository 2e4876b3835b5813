#include "input/data/header.hpp"

#include <algorithm>
#include <array>

#include "input/data/text.hpp"
#include "input/expression/spelling.hpp"

namespace rachford::input {

std::string name_of(const Cell& cell) {
  std::string name;
  for (std::size_t i = 0; i < cell.text.size(); ++i) {
    name += cell.text[i];
    i += cell.quoted && cell.text[i] == '"';
  }
  return name;
}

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

std::string_view without_unit(std::string_view heading) {
  const bool closes = heading.ends_with(')') || heading.ends_with(']');
  return closes ? trim(heading.substr(0, heading.find_first_of("(["))) : heading;
}

bool names_the_time(std::string_view heading) {
  constexpr std::array words{"time",      "times",   "timestamp", "date",  "datetime", "date/time",
                             "date_time", "elapsed", "zeit",      "temps", "tiempo"};
  constexpr std::array units{"s", "sec", "seconds", "ms", "min",  "minutes",
                             "h", "hr",  "hours",   "d",  "days", "utc"};
  std::string_view stem = without_unit(heading);
  if (const std::size_t mark = stem.find_last_of("_/ "); mark != std::string_view::npos) {
    if (std::ranges::count(units, lower_case(stem.substr(mark + 1))) > 0)
      stem = trim(stem.substr(0, mark));
  }
  // A capital T is as often a temperature or a torque.
  return stem == "t" || std::ranges::count(words, lower_case(stem)) > 0;
}

}  // namespace rachford::input
