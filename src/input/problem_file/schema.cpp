#include "input/problem_file/schema.hpp"

#include <algorithm>

#include "input/expression/spelling.hpp"
#include "input/problem_file/key_advice.hpp"

namespace rachford::input {
namespace {

using Names = std::vector<std::string>;

const std::map<std::string, Names>& fixed_sections() {
  static const std::map<std::string, Names> sections = {
      {"horizon", {"t0", "tf", "breaks", "sample_time", "sample_times"}},
      {"dynamics", {"A", "B", "c", "mass", "states", "controls", "discrete"}},
      {"cost",
       {"r", "R", "Q", "Qf", "N", "x_ref", "u_ref", "xf_ref", "x_price", "u_price", "xf_price",
        "fuel", "rate"}},
      {"bounds",
       {"lower", "upper", "x_lower", "x_upper", "x_penalty", "x_penalty_squared", "rate_lower",
        "rate_upper"}},
      {"boundary",
       {"x0", "xf", "E0", "Ef", "e", "x0_lower", "x0_upper", "xf_lower", "xf_upper", "u0", "uf"}},
      {"solver",
       {"method", "grid", "gamma", "tolerance", "max_iterations", "time_limit", "seed", "projector",
        "polish", "gap", "deadline", "metric"}},
      {"waypoints",
       {"file", "time", "unit", "origin", "date_format", "timezone", "encoding", "decimal"}},
      {"fitted", {"file"}},
      {"certificate", {"tolerance"}},
      {"checkpoint", {"every", "seconds"}},
      {"output", {"samples", "iterates_every"}}};
  return sections;
}

Names top_level_keys() {
  Names keys = {"name", "parameters", "tables", "waypoint", "constraint", "norm"};
  for (const auto& section : fixed_sections()) keys.push_back(section.first);
  return keys;
}

bool contains(const Names& names, std::string_view name) {
  return std::find(names.begin(), names.end(), name) != names.end();
}

void require_table(const Field& field) {
  if (!field.is(Value::Kind::table)) field.reject(fmt::format("a section [{}]", field.key()));
}

std::vector<Field> sections_of(const Field& all, std::string_view wanted) {
  if (!all) return {};
  if (!all.is(Value::Kind::list)) all.reject(wanted);
  std::vector<Field> sections;
  sections.reserve(all->items.size());
  for (std::size_t i = 0; i < all->items.size(); ++i) sections.push_back(all.numbered(i));
  return sections;
}

}  // namespace

void check_members(const Field& table, const Names& known) {
  require_table(table);
  for (const Value& item : table->items) {
    if (contains(known, item.key)) continue;
    table[item.key].fail("is not a key; {}", advice_on_key(table.key(), item.key, known));
  }
}

std::optional<std::string> whole_key(std::string_view name) {
  if (name == "tolerance") return "solver.tolerance";
  for (const auto& [section, keys] : fixed_sections()) {
    if (section == "waypoints" || section == "fitted") continue;
    if (contains(keys, name)) return fmt::format("{}.{}", section, name);
  }
  return std::nullopt;
}

std::vector<Field> waypoint_fields(const Field& root) {
  return sections_of(root["waypoint"], "each waypoint a section [[waypoint]], with t and x");
}

std::vector<Field> constraint_fields(const Field& root) {
  return sections_of(root["constraint"],
                     "each constraint a section [[constraint]], with x or u and a bound");
}

std::vector<Field> norm_fields(const Field& root) {
  return sections_of(root["norm"],
                     "each norm a section [[norm]], with `of`, x or u and a bound or a price");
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
  if (root["waypoints"].is(Value::Kind::list))
    root["waypoints"].reject(
        "each waypoint a section [[waypoint]], or a table of them as waypoints.file");
  for (const auto& [name, keys] : fixed_sections()) {
    if (const Field section = root[name]) check(section, keys);
  }
  for (const Field& waypoint : waypoint_fields(root)) check(waypoint, {"t", "x", "lower", "upper"});
  for (const Field& constraint : constraint_fields(root)) {
    check(constraint, {"name", "x", "u", "lower", "upper", "from", "to", "at", "offset", "penalty",
                       "penalty_squared", "integral", "peak_price"});
  }
  for (const Field& norm : norm_fields(root)) {
    check(norm, {"name", "of", "x", "u", "offset", "upper", "upper_x", "upper_u", "price", "from",
                 "to", "at", "penalty", "penalty_squared", "integral", "peak_price"});
  }
  if (const Field parameters = root["parameters"]) {
    require_table(parameters);
    note(parameters);
  }
  if (const Field tables = root["tables"]) {
    require_table(tables);
    for (const Value& table : tables->items) {
      check(tables[table.key], {"file", "time", "value", "interpolation", "variable", "unit",
                                "origin", "date_format", "timezone", "encoding", "decimal"});
    }
  }
  return origins;
}

}  // namespace rachford::input
