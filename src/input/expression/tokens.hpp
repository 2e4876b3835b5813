#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

namespace rachford {

inline constexpr std::size_t most_tokens = 4000;

struct Token {
  enum class Kind { number, name, function, symbol };
  Kind kind;
  std::string_view text;  ///< A symbol has its plain spelling: "^" for "**", "<=" for "≤".
  double value = 0;

  [[nodiscard]] bool is(std::string_view symbol) const {
    return kind == Kind::symbol && text == symbol;
  }
};

/// Splits `text`, which the tokens point into. A name before "(" is a function.
std::vector<Token> tokenize(std::string_view text);

/// Letters of any script, digits and underscores, not starting with a digit.
bool is_name(std::string_view text);

}  // namespace rachford
