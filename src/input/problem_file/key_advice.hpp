#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rachford::input {

/// The key among `known` that `name` is a slip for. Symbols, such as the x of x_upper, carry the
/// meaning, so they must match; only words may be misspelt, and only towards one key.
std::optional<std::string> misspelt_key(std::string_view name,
                                        const std::vector<std::string>& known);

/// The whole key that others call `name`, or that it is in another section, if there is no doubt.
/// `section` is where it was found, or "".
std::optional<std::string> key_meant(std::string_view section, std::string_view name);

/// What to do about the unknown key `name` in `section`, as the end of a message.
std::string advice_on_key(std::string_view section, std::string_view name,
                          const std::vector<std::string>& known);

}  // namespace rachford::input
