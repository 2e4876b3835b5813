#include "input/problem_file/schema.hpp"

#include <algorithm>

#include "input/expression/spelling.hpp"

namespace rachford::input {
namespace {

using Names = std::vector<std::string>;

const std::map<std::string, Names>& fixed_sections() {
  static const std::map<std::string, Names> sections = {
      {"horizon", {"t0", "tf", "breaks"}},
      {"dynamics", {"A", "B", "c", "states", "controls"}},
      {"cost", {"r"}},
      {"bounds", {"lower", "upper"}},
      {"boundary", {"x0", "xf", "E0", "Ef", "e"}},
      {"solver",
       {"method", "grid", "gamma", "tolerance", "max_iterations", "time_limit", "seed", "projector",
        "polish"}},
      {"certificate", {"tolerance"}},
      {"checkpoint", {"every", "seconds"}},
      {"output", {"samples", "iterates_every"}}};
  return sections;
}

Names top_level_keys() {
  Names keys = {"name", "parameters", "tables", "waypoint"};
  for (const auto& section : fixed_sections()) keys.push_back(section.first);
  return keys;
}

bool contains(const Names& names, std::string_view name) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

void require_table(const Field& field) {
  if (!field.is(Value::Kind::table)) field.reject(fmt::format("a section [{}]", field.key()));
}

}  // namespace

void check_members(const Field& table, const Names& known) {
  require_table(table);
  for (const Value& item : table->items) {
    if (contains(known, item.key)) continue;
    const Field unknown = table[item.key];
    if (table.key() == "cost" && (item.key == "Q" || item.key == "q")) {
      unknown.fail("is not a key; there is no state cost, only the controls' weights cost.r");
    }
    const auto elsewhere = whole_key(item.key);
    const auto nearest = nearest_word(item.key, known);
    const bool only_case = nearest && lower_case(*nearest) == lower_case(item.key);
    if (elsewhere && !only_case) unknown.fail("is not a key; did you mean {}?", *elsewhere);
    if (nearest) unknown.fail("is not a key; did you mean {}?", table[*nearest].key());
    unknown.fail("is not a key; use one of {}", listing(known));
  }
}

std::optional<std::string> whole_key(std::string_view name) {
  if (name == "tolerance") return "solver.tolerance";
  for (const auto& [section, keys] : fixed_sections()) {
    if (contains(keys, name)) return fmt::format("{}.{}", section, name);
  }
  return std::nullopt;
}

std::vector<Field> waypoint_fields(const Field& root) {
  const Field all = root["waypoint"];
  if (!all) return {};
  if (!all.is(Value::Kind::list)) all.reject("each waypoint a section [[waypoint]], with t and x");
  std::vector<Field> waypoints;
  waypoints.reserve(all->items.size());
  for (std::size_t i = 0; i < all->items.size(); ++i) waypoints.push_back(all.numbered(i));
  return waypoints;
}

std::map<std::string, std::string> check_keys(const Field& root) {
  std::map<std::string, std::string> origins;
  const auto note = [&](const Field& table) {
    for (const Value& item : table->items) {
      const Field field = table[item.key];
      origins.emplace(field.key(), field.origin());
    }
  };
  const auto check = [&](const Field& table, const Names& known) {
    check_members(table, known);
    note(table);
  };
  static const Names top_level = top_level_keys();
  check(root, top_level);
  for (const auto& [name, keys] : fixed_sections()) {
    if (const Field section = root[name]) check(section, keys);
  }
  for (const Field& waypoint : waypoint_fields(root)) check(waypoint, {"t", "x"});
  if (const Field parameters = root["parameters"]) {
    require_table(parameters);
    note(parameters);
  }
  if (const Field tables = root["tables"]) {
    require_table(tables);
    for (const Value& table : tables->items) {
      check(tables[table.key], {"file", "time", "value", "interpolation", "encoding", "decimal"});
    }
  }
  return origins;
}

}  // namespace rachford::input
