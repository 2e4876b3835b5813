#include "input/expression/tokens.hpp"

#include <cmath>
#include <utility>

#include "input/expression/decimal.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"

namespace rachford {
namespace {

using Spelling = std::pair<std::string_view, std::string_view>;

/// As written and as meant, longest first. Blanks mean nothing.
constexpr Spelling symbols[] = {
    {"**", "^"},    {"<=", "<="},   {">=", ">="},   {"==", "=="}, {"!=", "!="}, {"~=", "!="},
    {"&&", "&&"},   {"||", "||"},   {"+", "+"},     {"-", "-"},   {"*", "*"},   {"/", "/"},
    {"^", "^"},     {"<", "<"},     {">", ">"},     {"(", "("},   {")", ")"},   {",", ","},
    {"?", "?"},     {":", ":"},     {" ", ""},      {"\t", ""},   {"\n", ""},   {"\r", ""},
    {"\u00A0", ""}, {"\u2009", ""}, {"\u202F", ""}, {"−", "-"},   {"×", "*"},   {"·", "*"},
    {"≤", "<="},    {"≥", ">="},    {"≠", "!="}};

constexpr Spelling mends[] = {
    {"=", "write == to compare, and <= or >= in that order"},
    {"&", "write && for \"and\""},
    {"|", "write || for \"or\", and abs(x) for a magnitude"},
    {"%", "write mod(a, b) for a remainder, and 0.05 for 5%"},
    {"!", "write x == 0 for \"not x\""},
    {"[", "use round brackets, and put a list outside the quotes"},
    {".", "write *, / and ^ without a dot, and functions without a prefix"},
    {";", "separate arguments with commas"}};

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

const Spelling* symbol_at(std::string_view text) {
  for (const Spelling& symbol : symbols) {
    if (text[0] == symbol.first[0] && text.starts_with(symbol.first)) return &symbol;
  }
  return nullptr;
}

std::size_t name_length(std::string_view text) {
  std::size_t length = 0;
  for (; length < text.size(); ++length) {
    const char letter = text[length];
    const bool plain = (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z') ||
                       letter == '_' || (length > 0 && is_digit(letter));
    const bool foreign = (letter & 0x80) != 0 && symbol_at(text.substr(length)) == nullptr;
    if (!plain && !foreign) break;
  }
  return length;
}

std::size_t number_length(std::string_view text) {
  const auto at = [&](std::size_t i) { return i < text.size() ? text[i] : '\0'; };
  if (!is_digit(at(0)) && !(at(0) == '.' && is_digit(at(1)))) return 0;
  std::size_t length = 0;
  while (is_digit(at(length)) || at(length) == '.') ++length;
  if (std::string_view("eEdD").find(at(length)) == std::string_view::npos) return length;
  std::size_t end = length + 1 + (at(length + 1) == '+' || at(length + 1) == '-');
  if (!is_digit(at(end))) return length;
  while (is_digit(at(end))) ++end;
  return end;
}

Token number_token(std::string_view text) {
  const auto value = parse_decimal(text);
  if (!value) refuse("has the malformed number {}; use one decimal point", excerpt(text));
  if (std::isinf(*value)) {
    refuse("has {}, which is too large for a double; write inf if that is meant", excerpt(text));
  }
  return {Token::Kind::number, text, *value};
}

[[noreturn]] void refuse_character(std::string_view character) {
  for (const auto& [written, mend] : mends) {
    if (character == written) refuse("has a stray {}; {}", excerpt(character), mend);
  }
  refuse("has a stray {}; the operators are + - * / ^ < <= > >= == != && || ?:",
         excerpt(character));
}

}  // namespace

std::vector<Token> tokenize(std::string_view text) {
  std::vector<Token> tokens;
  while (!text.empty()) {
    std::size_t length = 0;
    if (const std::size_t digits = number_length(text); digits > 0) {
      length = digits;
      tokens.push_back(number_token(text.substr(0, length)));
    } else if (const std::size_t letters = name_length(text); letters > 0) {
      length = letters;
      tokens.push_back({Token::Kind::name, text.substr(0, length)});
    } else if (const Spelling* symbol = symbol_at(text)) {
      length = symbol->first.size();
      if (symbol->second == "(" && !tokens.empty() && tokens.back().kind == Token::Kind::name) {
        tokens.back().kind = Token::Kind::function;
      }
      if (!symbol->second.empty()) tokens.push_back({Token::Kind::symbol, symbol->second});
    } else {
      refuse_character(text.substr(0, 1));
    }
    if (tokens.size() > most_tokens) {
      refuse("has more than {} numbers, names and operators; use parameters or a table",
             most_tokens);
    }
    text.remove_prefix(length);
  }
  return tokens;
}

bool is_name(std::string_view text) { return !text.empty() && name_length(text) == text.size(); }

}  // namespace rachford
