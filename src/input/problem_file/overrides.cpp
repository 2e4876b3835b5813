#include "input/problem_file/overrides.hpp"

#include <algorithm>
#include <charconv>

#include "input/data/limits.hpp"
#include "input/data/text.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"
#include "input/problem_file/key_advice.hpp"
#include "input/problem_file/schema.hpp"
#include "input/problem_file/toml.hpp"

namespace rachford::input {
namespace {

void forget_lines(Value& value) {
  value.line = 0;
  for (Value& item : value.items) forget_lines(item);
}

Value read_value(std::string_view text) {
  // TOML would drop all after a # from bare text.
  const bool bare_comment =
      text.find('#') != std::string_view::npos && text.find_first_of("\"'[{") != 0;
  try {
    Value document = read_toml("value = " + std::string(text), "VALUE");
    if (document.items.size() == 1 && !bare_comment) {
      forget_lines(document);
      return std::move(document.items[0]);
    }
  } catch (const InputError& error) {
    if (text.find_first_of("\"[{") == 0) refuse("{}", error.what());
  }
  return {.kind = Value::Kind::text, .text = std::string(text)};
}

/// Turns a parameter's name into its key, and refuses a parameter that the file doesn't have.
std::string full_key(const Value& document, std::string_view key) {
  constexpr std::string_view prefix = "parameters.";
  const bool bare = key.find_first_of(".[") == std::string_view::npos;
  if (!bare && !key.starts_with(prefix)) return std::string(key);
  const std::string_view name = bare ? key : key.substr(prefix.size());
  const Value* parameters = document.find("parameters");
  if (parameters != nullptr && parameters->find(name) != nullptr) {
    return std::string(prefix).append(name);
  }
  if (key == "name" || key == "waypoint" || key == "constraint" || key == "norm")
    return std::string(key);
  const auto names = parameters != nullptr ? parameters->keys() : std::vector<std::string>{};
  auto meant = bare ? key_meant("", name) : std::nullopt;
  if (!meant) meant = nearest_word(name, names);
  refuse("{} is not a parameter of this file; {}", excerpt(name),
         meant           ? fmt::format("did you mean {}?", *meant)
         : names.empty() ? "define it under [parameters]"
                         : "use one of " + listing(names));
}

Value& descend(Value& document, std::string_view key) {
  Value* value = &document;
  for (int depth = 0; !key.empty(); ++depth) {
    if (depth == limits::nesting) refuse("the key has too many parts; write SECTION.KEY");
    if (key[0] == '[') {
      std::size_t index = 0;
      const char* end = std::from_chars(key.data() + 1, key.data() + key.size(), index).ptr;
      key.remove_prefix(end - key.data());
      if (value->kind != Value::Kind::list) refuse("the file has no list there; set the whole key");
      if (!key.starts_with(']') || index < 1 || index > value->items.size()) {
        refuse("there is no such entry; give an index from 1 to {}", value->items.size());
      }
      key.remove_prefix(1);
      value = &value->items[index - 1];
      continue;
    }
    if (depth > 0 && key[0] == '.') key.remove_prefix(1);
    const std::string_view name = key.substr(0, key.find_first_of(".["));
    if (name.empty()) refuse("the key has an empty part; write SECTION.KEY");
    if (value->kind != Value::Kind::table) {
      refuse("{} has no key {}; set it as a whole, or index a list as in waypoint[1].t",
             describe(*value), excerpt(name));
    }
    value = &value->member(name);
    key.remove_prefix(name.size());
  }
  return *value;
}

}  // namespace

void apply_override(Value& document, const std::string& assignment) {
  if (!is_utf8(assignment)) refuse("--set: the argument is not UTF-8; use a UTF-8 terminal");
  const std::size_t equals = assignment.find('=');
  const std::string_view written = trim(std::string_view(assignment).substr(0, equals));
  if (equals == std::string::npos || written.empty()) {
    refuse("--set {}: write KEY=VALUE, as in solver.grid=1e5", excerpt(assignment));
  }
  try {
    Value value = read_value(trim(std::string_view(assignment).substr(equals + 1)));
    Value& target = descend(document, full_key(document, written));
    value.key = target.key;
    target = std::move(value);
  } catch (const InputError& error) {
    const std::string key(written);
    throw InputError(fmt::format("--set {}: {}", listing({key}), error.what()), key);
  }
}

}  // namespace rachford::input
