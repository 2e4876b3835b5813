#include "input/data/cell_number.hpp"

#include <algorithm>
#include <string>

#include "input/expression/decimal.hpp"
#include "input/expression/spelling.hpp"

namespace rachford::input {
namespace {

constexpr std::string_view decimal_digits = "0123456789";
constexpr std::string_view minus_sign = "−";

std::size_t leading_digits(std::string_view text) {
  return std::min(text.find_first_not_of(decimal_digits), text.size());
}

/// Moves the whole part of a number from `cell` to `plain`, without its thousands separators.
void take_whole_part(std::string_view& cell, char decimal, std::string& plain) {
  const std::size_t leading = leading_digits(cell);
  const bool may_group = leading >= 1 && leading <= 3 && cell[0] != '0';
  plain += cell.substr(0, leading);
  cell.remove_prefix(leading);
  if (!may_group) return;
  for (const std::string_view mark : {decimal == '.' ? "," : ".", "'", "’", "\u00A0", "\u202F"}) {
    if (!cell.starts_with(mark)) continue;
    while (cell.starts_with(mark) && leading_digits(cell.substr(mark.size())) == 3) {
      plain += cell.substr(mark.size(), 3);
      cell.remove_prefix(mark.size() + 3);
    }
    return;
  }
}

}  // namespace

std::optional<double> parse_cell(std::string_view cell, char decimal) {
  if (decimal == '.') {
    if (const auto value = parse_decimal(cell)) return value;
  }
  std::string plain;
  if (cell.starts_with(minus_sign)) {
    plain = "-";
    cell.remove_prefix(minus_sign.size());
  } else if (cell.starts_with('-') || cell.starts_with('+')) {
    plain = cell[0];
    cell.remove_prefix(1);
  }
  take_whole_part(cell, decimal, plain);
  if (decimal == ',') {
    if (cell.find('.') != std::string_view::npos || cell == ",") return std::nullopt;
    if (cell.starts_with(',')) {
      plain += '.';
      cell.remove_prefix(1);
    }
  }
  return parse_decimal(plain.append(cell));
}

bool is_number(std::string_view cell) { return parse_cell(cell, '.') || parse_cell(cell, ','); }

bool resembles_number(std::string_view cell) {
  if (is_number(cell) || cell.starts_with('#') || cell.starts_with(minus_sign)) return true;
  const std::string folded = lower_case(cell);
  if (folded == "na" || folded == "n/a" || folded == "null" || folded == "none") return true;
  const std::size_t start = cell.find_first_not_of("+-.(");
  return !cell.empty() &&
         (start == std::string_view::npos || leading_digits(cell.substr(start)) > 0);
}

}  // namespace rachford::input
