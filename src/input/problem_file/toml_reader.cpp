#include <toml++/toml.h>

#include <algorithm>
#include <sstream>

#include "input/expression/refuse.hpp"
#include "input/problem_file/toml.hpp"

namespace rachford::input {
namespace {

using Kind = Value::Kind;

Value convert(const toml::node& node) {
  Value value{.kind = Kind::date, .line = std::max<std::uint32_t>(node.source().begin.line, 1)};
  if (const auto* table = node.as_table()) {
    value.kind = Kind::table;
    value.items.reserve(table->size());
    for (const auto& [key, item] : *table) {
      value.items.push_back(convert(item));
      value.items.back().key = key.str();
    }
  } else if (const auto* list = node.as_array()) {
    value.kind = Kind::list;
    value.items.reserve(list->size());
    for (const toml::node& item : *list) value.items.push_back(convert(item));
  } else if (const auto* text = node.as_string()) {
    value.kind = Kind::text;
    value.text = text->get();
  } else if (const auto* integer = node.as_integer()) {
    value.kind = Kind::integer;
    value.integer = integer->get();
  } else if (const auto* real = node.as_floating_point()) {
    value.kind = Kind::real;
    value.real = real->get();
  } else if (const auto* boolean = node.as_boolean()) {
    value.kind = Kind::boolean;
    value.integer = boolean->get();
  } else {
    std::ostringstream date;
    date << toml::node_view(node);
    value.text = date.str();
  }
  return value;
}

const char* mend_for(std::string_view complaint) {
  const auto mentions = [&](const char* words) { return complaint.find(words) != complaint.npos; };
  if (mentions("redefine")) return "give each key and each section once";
  if (mentions("escape")) return "write paths with / or in 'single quotes'";
  if (mentions("parsing string")) return "close the quotes on the same line";
  return "write numbers as 0.5 or 1e-3, lists as [1, 2], and words and expressions in quotes";
}

}  // namespace

Value read_toml(std::string_view text, const std::string& path) {
  try {
    return convert(toml::parse(escape_foreign_letters(screen_toml(text, path))));
  } catch (const toml::parse_error& error) {
    refuse("{}:{}: this is not valid TOML ({}); {}", path, error.source().begin.line,
           error.description(), mend_for(error.description()));
  }
}

}  // namespace rachford::input
