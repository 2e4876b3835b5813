#pragma once

#include <array>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "input/data/dates.hpp"
#include "input/data/matrix.hpp"

namespace rachford::input {

/// A column by its name, or else by its number from 1. With neither, the file must leave no doubt.
struct ColumnChoice {
  std::string name;
  std::size_t number = 0;

  [[nodiscard]] bool is_given() const { return number > 0 || !name.empty(); }
};

/// The time, then the value.
using ColumnChoices = std::array<ColumnChoice, 2>;

struct TableRows {
  Matrix samples;                    ///< Two columns.
  std::vector<std::size_t> numbers;  ///< Of each sample's row in the file.
};

/// `decimal` is '.', ',' or 0.
TableRows read_delimited_table(std::string_view text, const ColumnChoices& choices, char decimal,
                               const Calendar& calendar);

/// The position of a column that isn't chosen by name, among `width`. `which` is 0 or 1.
std::size_t numbered_column(const ColumnChoices& choices, std::size_t which, std::size_t width);

}  // namespace rachford::input
