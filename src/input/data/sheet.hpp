#pragma once

#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

namespace rachford::input {

struct Cell {
  std::string_view text;  ///< Trimmed, and without its quotes.
  bool quoted = false;
};

struct Row {
  std::size_t number = 0;   ///< The line of the file on which it starts, from 1.
  std::vector<Cell> cells;  ///< Up to the last one that isn't empty.
  std::size_t slots = 0;    ///< Its cells, with the empty ones at its end.

  /// Empty past the row's end.
  [[nodiscard]] std::string_view operator[](std::size_t column) const {
    return column < cells.size() ? cells[column].text : std::string_view();
  }
};

/// Delimited text as cells that point into it. Blank rows are left out.
struct Sheet {
  char delimiter = ',';  ///< ' ' stands for any run of blanks.
  std::vector<Row> rows;
  std::vector<Row> comments;  ///< Those before the first row, without their # or %.
};

Sheet split_sheet(std::string_view text, char delimiter);

/// What a first line such as "sep=;" says.
std::optional<char> declared_delimiter(std::string_view text);

/// The declared delimiter, or else the delimiter that leaves most digits in cells
/// that are numbers or dates. A tie goes to the comma, unless `decimal` is a comma.
char detect_delimiter(std::string_view text, char decimal, std::string_view date_format = {});

}  // namespace rachford::input
