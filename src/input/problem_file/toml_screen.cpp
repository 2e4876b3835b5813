#include <algorithm>

#include "input/data/limits.hpp"
#include "input/data/text.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"
#include "input/problem_file/toml.hpp"

namespace rachford::input {
namespace {

constexpr std::string_view no_break_space = "\u00A0";

bool is_foreign(char letter) { return (letter & 0x80) != 0; }

/// Of the string that opens `text`, with its quotes.
std::size_t string_length(std::string_view text) {
  const char quote = text[0];
  const std::string triple(3, quote);
  const bool multiline = text.starts_with(triple);
  for (std::size_t i = multiline ? 3 : 1; i < text.size(); ++i) {
    if (text[i] == '\\' && quote == '"') {
      ++i;
    } else if (!multiline && (text[i] == quote || text[i] == '\n')) {
      return i + 1;
    } else if (multiline && text.substr(i).starts_with(triple)) {
      return std::min({text.find_first_not_of(quote, i), i + 5, text.size()});
    }
  }
  return text.size();
}

std::size_t word_length(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size() && (is_bare_key_letter(text[length]) || is_foreign(text[length])) &&
         !text.substr(length).starts_with(no_break_space)) {
    ++length;
  }
  return length;
}

/// A string with its quotes, as a basic string in ASCII. A malformed one stays malformed.
std::string escaped_string(std::string_view string) {
  const bool literal = string[0] == '\'';
  const std::size_t quotes = string.starts_with("'''") ? 3 : 1;
  const bool closed = string.size() >= 2 * quotes && string.ends_with(string.substr(0, quotes));
  if (literal) string = string.substr(quotes, string.size() - (closed ? 2 : 1) * quotes);
  std::string ascii(literal ? quotes : 0, '"');
  bool in_escape = false;
  for (const char32_t letter : code_points(string)) {
    if (letter < 0x80 && !(literal && (letter == '\\' || letter == '"'))) {
      ascii += static_cast<char>(letter);
    } else {
      ascii += in_escape ? "?" : fmt::format("\\U{:08X}", static_cast<std::uint32_t>(letter));
    }
    in_escape = !literal && !in_escape && letter == '\\';
  }
  return ascii.append(literal && closed ? quotes : 0, '"');
}

/// Follows the punctuation outside strings and comments.
class Structure {
 public:
  /// Returns what is wrong, or nullptr.
  const char* read(char mark) {
    if (mark == '[' || mark == '{') {
      if (mark == '{') in_key_ = true;
      const bool header = mark == '[' && in_key_;
      open_.push_back(header ? 'h' : mark);
    } else if ((mark == ']' || mark == '}') && !open_.empty()) {
      open_.pop_back();
      in_key_ = false;
    } else if (mark == '=') {
      in_key_ = false;
    } else if (mark == ',' || (mark == '\n' && open_.empty())) {
      in_key_ = mark == '\n' || open_.ends_with('{');
      dots_ = 0;
    } else if (mark == '.' && in_key_) {
      ++dots_;
    }
    return std::ssize(open_) > limits::nesting || dots_ > limits::nesting
               ? "keys or brackets nest too deeply; a problem file needs 3 levels at most"
               : nullptr;
  }

  [[nodiscard]] bool in_key() const { return in_key_; }

 private:
  std::string open_;
  int dots_ = 0;
  bool in_key_ = true;
};

}  // namespace

bool is_bare_key_letter(char letter) {
  return (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') ||
         (letter >= '0' && letter <= '9') || letter == '_' || letter == '-';
}

std::string screen_toml(std::string_view text, const std::string& path) {
  if (!is_utf8(text)) refuse("{}: the text is not UTF-8; save it as UTF-8", path);
  if (text.starts_with("\uFEFF")) text.remove_prefix(3);
  std::string screened;
  screened.reserve(text.size() + 1);
  const auto line = [&] { return 1 + std::count(screened.begin(), screened.end(), '\n'); };
  Structure structure;
  while (!text.empty()) {
    std::size_t length = word_length(text);
    if (length > 0) {
      const std::string_view word = text.substr(0, length);
      if (std::none_of(word.begin(), word.end(), is_foreign)) {
        screened += word;
      } else if (structure.in_key()) {
        screened += fmt::format("\"{}\"", word);
      } else {
        refuse(
            "{}:{}: {} is not a TOML value; put words and expressions in straight quotes, and "
            "use the plain minus sign",
            path, line(), excerpt(word));
      }
    } else if (text.starts_with(no_break_space)) {
      length = no_break_space.size();
      screened += ' ';
    } else if (text[0] == '#') {
      length = std::min(text.find('\n'), text.size());
    } else if (text[0] == '"' || text[0] == '\'') {
      length = string_length(text);
      screened += text.substr(0, length);
    } else {
      length = 1;
      if (const char* fault = structure.read(text[0])) refuse("{}:{}: {}", path, line(), fault);
      screened += text[0];
    }
    text.remove_prefix(length);
  }
  return screened;
}

std::string escape_foreign_letters(std::string_view screened) {
  std::string ascii;
  ascii.reserve(screened.size());
  while (!screened.empty()) {
    const std::size_t plain = std::min(screened.find_first_of("\"'"), screened.size());
    const std::string_view part = screened.substr(0, plain > 0 ? plain : string_length(screened));
    if (std::ranges::none_of(part, is_foreign)) {
      ascii += part;
    } else {
      ascii += escaped_string(part);
    }
    screened.remove_prefix(part.size());
  }
  return ascii;
}

}  // namespace rachford::input
