#pragma once

#include <string>
#include <string_view>

#include "input/problem_file/value.hpp"

namespace rachford::input {

/// `path` is for messages.
Value read_toml(std::string_view text, const std::string& path);

/// Text from which read_toml() gives `document` again, with every double exact.
std::string write_toml(const Value& document);

/// `text` made safe for toml++, line for line. It drops comments, refuses deep nesting, which
/// toml++ would recurse into, and quotes bare keys in other scripts, which TOML 1.0 forbids.
std::string screen_toml(std::string_view text, const std::string& path);

/// Screened text with every letter beyond ASCII as an escape. toml++ 3.3 has undefined behaviour
/// when it asks whether some of those letters are blanks.
std::string escape_foreign_letters(std::string_view screened);

bool is_bare_key_letter(char letter);

}  // namespace rachford::input
