#include "input/problem_file/moving.hpp"

#include <algorithm>

#include "input/problem_file/arrays.hpp"
#include "input/problem_file/schema.hpp"
#include "model/horizon.hpp"

namespace rachford::input {
namespace {

Value time_value(double t) { return {.kind = Value::Kind::real, .real = t}; }

Value state_value(const PartialState& state) {
  Value list{.kind = Value::Kind::list};
  for (const std::optional<double>& entry : state)
    list.items.push_back(entry ? time_value(*entry)
                               : Value{.kind = Value::Kind::text, .text = "free"});
  return list;
}

void remove_key(Value& table, std::string_view key) {
  std::erase_if(table.items, [&](const Value& item) { return item.key == key; });
}

/// A list of sections that is empty is left out.
void set_sections(Value& document, const char* key, std::vector<Value> sections) {
  remove_key(document, key);
  if (!sections.empty())
    document.set(key, {.kind = Value::Kind::list, .items = std::move(sections)});
}

std::vector<Value> rows_within(const std::vector<Field>& rows, Evaluator& evaluator,
                               const MovedHorizon& horizon) {
  std::vector<Value> kept;
  for (std::size_t j = 0; j < rows.size(); ++j) {
    const Field& row = rows[j];
    const auto time = [&](const char* key) {
      return row[key] ? std::optional(evaluator.number(row[key])) : std::nullopt;
    };
    std::optional<double> from = time("from"), to = time("to"), at = time("at");
    if (!horizon.cut(from, to, at)) continue;
    Value& copy = kept.emplace_back(*row.operator->());
    if (!row["name"] && kept.size() <= j)
      copy.set("name", {.kind = Value::Kind::text, .text = row.key()});
    for (const auto& [key, value] : {std::pair{"from", from}, {"to", to}, {"at", at}}) {
      if (value) copy.set(key, time_value(*value));
    }
  }
  return kept;
}

}  // namespace

Value moved_document(const Field& root, Evaluator& evaluator, const ProblemSource& source,
                     double t0) {
  const Field given = root["horizon"];
  const MovedHorizon horizon(given["t0"] ? evaluator.number(given["t0"]) : 0,
                             evaluator.number(given["tf"]), t0);
  Value document = *root.operator->();
  if (horizon.shift == 0) return document;
  Value& section = document.member("horizon");
  section.set("t0", time_value(horizon.t0));
  section.set("tf", time_value(horizon.tf));
  if (given["sample_times"]) {
    Value times{.kind = Value::Kind::list};
    for (const double t : ArrayReader(evaluator, source).vector<double>(given["sample_times"], {}))
      times.items.push_back(time_value(t + horizon.shift));
    section.set("sample_times", std::move(times));
  }
  std::vector<Value> waypoints;
  for (const Field& waypoint : waypoint_fields(root)) {
    if (horizon.holds_waypoint(evaluator.number(waypoint["t"])))
      waypoints.push_back(*waypoint.operator->());
  }
  set_sections(document, "waypoint", std::move(waypoints));
  set_sections(document, "constraint", rows_within(constraint_fields(root), evaluator, horizon));
  set_sections(document, "norm", rows_within(norm_fields(root), evaluator, horizon));
  return document;
}

void write_out_waypoints(const Problem& problem, Value& document) {
  if (document.find("waypoints") == nullptr) return;
  remove_key(document, "waypoints");
  const Value* listed = document.find("waypoint");
  std::vector<Value> sections = listed != nullptr ? listed->items : std::vector<Value>();
  for (std::size_t j = sections.size(); j < problem.waypoints.size(); ++j) {
    Value& section = sections.emplace_back();
    section.set("t", time_value(problem.waypoints[j].t));
    section.set("x", state_value(problem.waypoints[j].x));
  }
  set_sections(document, "waypoint", std::move(sections));
  for (const auto& [key, state] : {std::pair{"x0", &problem.x0}, {"xf", &problem.xf}}) {
    if (!state->empty()) document.member("boundary").set(key, state_value(*state));
  }
}

}  // namespace rachford::input
