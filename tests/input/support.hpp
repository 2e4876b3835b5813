#pragma once

#include <gmock/gmock.h>

#include <map>
#include <string>
#include <vector>

#include "expression/support.hpp"
#include "input/problem_file/problem_file.hpp"

namespace rachford {

using Files = std::map<std::string, std::string>;
using Numbers = std::vector<std::vector<double>>;
using Overrides = std::vector<std::string>;

/// Five lines, to which tests add their own.
inline constexpr const char* cart = R"([horizon]
tf = 2
[dynamics]
A = [[0, 1], [0, 0]]
B = [0, 1]
)";

inline ProblemFile parsed(const std::string& text, const Overrides& overrides = {},
                          const Files& files = {}) {
  return parse_problem({"cart.toml", text, files}, overrides);
}

inline std::string refusal(const std::string& text, const Overrides& overrides = {},
                           const Files& files = {}) {
  return refusal_of([&] { parsed(text, overrides, files); });
}

inline Numbers values_at(const std::vector<std::vector<Signal>>& matrix, double t) {
  Numbers values;
  for (const auto& row : matrix) {
    values.emplace_back();
    for (const Signal& entry : row) values.back().push_back(entry(t));
  }
  return values;
}

inline std::string utf16(std::u16string_view text, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : text) {
    bytes += static_cast<char>(big_endian ? unit >> 8 : unit & 0xFF);
    bytes += static_cast<char>(big_endian ? unit & 0xFF : unit >> 8);
  }
  return bytes;
}

}  // namespace rachford
