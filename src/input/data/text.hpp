#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace rachford::input {

struct DecodedText {
  std::string text;  ///< UTF-8, with \n line ends and no byte-order mark.
  /// The bytes were not Unicode and no encoding was named, so they were read as Windows-1252.
  /// Digits and punctuation are right in any case, but other letters may not be.
  bool assumed = false;
};

/// The one place where bytes become text. A byte-order mark decides, then valid UTF-8 or UTF-16,
/// then `encoding`, which is a name that iconv knows. Errors are worded as refuse() does.
DecodedText decode_text(std::string_view bytes, const std::string& encoding = {});

/// Bytes whose encoding was assumed, in the first common code page that shows all of `words`.
std::optional<std::string> decode_to_show(std::string_view bytes,
                                          const std::vector<std::string>& words);

bool is_utf8(std::string_view bytes);

/// Of valid UTF-8.
std::u32string code_points(std::string_view text);

/// The letters of UTF-8 `text` in lower case, in any script.
std::u32string fold_case(std::string_view text);

/// Without the blanks at its ends, no-break spaces included.
std::string_view trim(std::string_view text);

/// Removes the first line from `text`, and returns it without its \n.
std::string_view take_line(std::string_view& text);

}  // namespace rachford::input
