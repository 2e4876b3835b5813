#include "input/problem_file/value.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "input/expression/spelling.hpp"

namespace rachford::input {
namespace {

bool precedes(const Value& item, std::string_view name) { return item.key < name; }

}  // namespace

const Value* Value::find(std::string_view name) const {
  if (kind != Kind::table) return nullptr;
  const auto place = std::lower_bound(items.begin(), items.end(), name, precedes);
  return place != items.end() && place->key == name ? &*place : nullptr;
}

Value& Value::member(std::string_view name) {
  const auto place = std::lower_bound(items.begin(), items.end(), name, precedes);
  if (place != items.end() && place->key == name) return *place;
  return *items.insert(place, {.key = std::string(name)});
}

void Value::set(std::string_view name, Value value) {
  value.key = name;
  member(name) = std::move(value);
}

std::vector<std::string> Value::keys() const {
  std::vector<std::string> names;
  names.reserve(items.size());
  for (const Value& item : items) names.push_back(item.key);
  return names;
}

std::string describe(const Value& value) {
  switch (value.kind) {
    case Value::Kind::table:
      return "a table";
    case Value::Kind::list:
      return "a list";
    case Value::Kind::text:
      return excerpt(value.text);
    case Value::Kind::integer:
      return std::to_string(value.integer);
    case Value::Kind::real:
      return fmt::format("{}", value.real);
    case Value::Kind::boolean:
      return value.integer != 0 ? "true" : "false";
    case Value::Kind::date:
      break;
  }
  return "a date or a time of day";
}

}  // namespace rachford::input
