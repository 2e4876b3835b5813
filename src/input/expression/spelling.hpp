#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rachford {

/// Folds ASCII letters only.
std::string lower_case(std::string_view text);

/// The candidate that `word` is most likely a slip for, if any is close.
std::optional<std::string> nearest_word(std::string_view word,
                                        const std::vector<std::string>& candidates);

/// `text` in quotes for a message: on one line, and cut short if it is long.
std::string excerpt(std::string_view text);

/// "a, b, c" for a message, cut short if it is long.
std::string listing(const std::vector<std::string>& words);

}  // namespace rachford
