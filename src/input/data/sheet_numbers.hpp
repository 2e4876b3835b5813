#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "input/data/matrix.hpp"
#include "input/data/sheet.hpp"

namespace rachford::input {

/// With `free`, an empty cell, "free", NaN or NA is read as NaN.
enum class Gaps { refused, free };

/// The given columns of `rows`, which must all hold numbers. If `decimal` is 0, the decimal mark is
/// the one that the cells prove, and cells such as 1,234 that leave it open are refused.
Matrix read_numbers(std::span<const Row> rows, const std::vector<std::size_t>& columns,
                    char delimiter, char decimal, Gaps gaps = Gaps::refused);

/// Whether it leaves a state free.
bool is_gap(std::string_view cell);

bool has_number(const Row& row);

/// `rows` without the notes that end them: rows of words alone, in fewer cells than `width`.
std::span<const Row> without_footnotes(std::span<const Row> rows, std::size_t width);

}  // namespace rachford::input
