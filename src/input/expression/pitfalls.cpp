#include "input/expression/pitfalls.hpp"

#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"

namespace rachford {
namespace {

using Kind = Token::Kind;

/// What lies between "(" and ")", or between "?" and ":".
struct Group {
  enum class Opener { nothing, bracket, call, question };
  Opener opener;
  bool compares = false;
};
using Opener = Group::Opener;

bool ends_value(const Token& token) {
  return token.kind == Kind::number || token.kind == Kind::name || token.is(")");
}

bool starts_value(const Token& token) { return token.kind != Kind::symbol || token.is("("); }

bool is_comparison(const Token& token) {
  return token.is("<") || token.is("<=") || token.is(">") || token.is(">=") || token.is("==") ||
         token.is("!=");
}

void refuse_bad_neighbours(const std::vector<Token>& tokens) {
  bool after_value = false;
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    const Token& token = tokens[i];
    if (after_value && starts_value(token)) {
      if (token.text == "and" || token.text == "or") {
        refuse("has the word {}; write && for \"and\" and || for \"or\"", excerpt(token.text));
      }
      const std::string product = fmt::format("{}*{}", tokens[i - 1].text, token.text);
      refuse("has no operator before {}; write {} for a product, and leave out units",
             excerpt(token.text), excerpt(product));
    }
    if (!after_value && !starts_value(token) && !token.is("-") && !token.is("+")) {
      refuse("has no value before {}; add one", excerpt(token.text));
    }
    after_value = ends_value(token);
  }
  if (!after_value) refuse("ends in {}; add the missing value", excerpt(tokens.back().text));
}

void refuse_unclosed(const Group& group) {
  if (group.opener == Opener::question) {
    refuse("has a ? without its :; write condition ? value : other_value");
  }
}

}  // namespace

void refuse_pitfalls(const std::vector<Token>& tokens) {
  if (tokens.empty()) refuse("is empty; give a number or an expression");
  refuse_bad_neighbours(tokens);
  std::vector<Group> groups{{Opener::nothing}};
  for (std::size_t i = 0; i < tokens.size(); ++i) {
    const Token& token = tokens[i];
    Group& group = groups.back();
    if (is_comparison(token)) {
      if (group.compares) refuse("chains comparisons; write a < b && b < c for a < b < c");
      group.compares = true;
    } else if (token.is("&&") || token.is("||")) {
      group.compares = false;
    } else if (token.is(",")) {
      if (group.opener != Opener::call) {
        refuse(
            "has a comma outside a function's arguments; write decimals with a point, as in "
            "1.5, and no thousands separators");
      }
      group.compares = false;
    } else if (token.is("(")) {
      const bool call = i > 0 && tokens[i - 1].kind == Kind::function;
      groups.push_back({call ? Opener::call : Opener::bracket});
    } else if (token.is("?")) {
      group.compares = false;
      groups.push_back({Opener::question});
    } else if (token.is(":")) {
      if (group.opener != Opener::question) {
        refuse("has a : without its ?; write condition ? value : other_value");
      }
      groups.pop_back();
    } else if (token.is(")")) {
      refuse_unclosed(group);
      if (group.opener == Opener::nothing) refuse("has a ) without its (; balance the brackets");
      groups.pop_back();
    }
    if (groups.size() > deepest_brackets + 1) {
      refuse("nests more than {} brackets; use parameters for its parts", deepest_brackets);
    }
  }
  refuse_unclosed(groups.back());
  if (groups.size() > 1) refuse("has a ( without its ); balance the brackets");
}

}  // namespace rachford
