#include "input/problem_file/conditions.hpp"

#include <algorithm>
#include <cmath>

#include "input/data/waypoint_table.hpp"
#include "input/expression/refuse.hpp"
#include "input/expression/spelling.hpp"
#include "input/problem_file/data_files.hpp"
#include "input/problem_file/schema.hpp"
#include "model/limits.hpp"
#include "model/scheme.hpp"
#include "model/validate.hpp"
#include "runtime/numbers.hpp"

namespace rachford::input {
namespace {

using Kind = Value::Kind;

/// E0 or Ef, where a flat list is one row.
Rows<double> read_condition_rows(const Field& field, ModelReader& reader) {
  if (is_by_name(field)) return {reader.arrays.along<double>(field, reader.states, 0)};
  const std::size_t n = reader.states.size();
  const auto fits = [&](std::size_t /*rows*/, std::size_t columns) { return columns == n; };
  Rows<double> rows =
      reader.arrays.matrix<double>(field, std::max<std::size_t>(n, limits::conditions), fits);
  const bool written_as_rows =
      field.is(Kind::list) && !rows.empty() && field.entry(0).is(Kind::list);
  const bool flat = n > 1 && !written_as_rows && !rows.empty() && rows[0].size() == 1;
  return flat ? transposed(rows) : rows;
}

PartialState read_state(const Field& field, ModelReader& reader) {
  PartialState state = reader.arrays.along<std::optional<double>>(field, reader.states, {}, false);
  if (state.size() > std::max<std::size_t>(reader.states.size(), limits::states))
    field.fail("has {} entries; give one per state", state.size());
  return state;
}

/// A row at an end of the horizon adds to that end's conditions.
void merge_into_end(const WaypointRow& row, const char* key, const std::vector<std::string>& names,
                    PartialState& end) {
  if (end.empty()) end.resize(names.size());
  for (std::size_t i = 0; i < names.size() && end.size() == names.size(); ++i) {
    const std::optional<double> given = row.x[i], earlier = end[i];
    if (given && earlier && *given != *earlier) {
      refuse("has {} = {} in row {}, at an end where {} has {}; give one of them", names[i], *given,
             row.number, key, *earlier);
    }
    if (given) end[i] = given;
  }
}

void read_waypoint_file(const Field& section, const ProblemSource& source, Problem& problem) {
  const DataFile file(section, source);
  const ColumnChoice time = read_column_choice(section["time"]);
  const Calendar calendar = read_calendar(section);
  const std::vector<std::string> names = state_names(problem);
  // Spreadsheets save 15 digits, and a column built by adding a step drifts by about 1e-12.
  const double slack = 1e-11 * (problem.tf - problem.t0);
  section["file"].attribute(file.name, [&] {
    for (WaypointRow& row :
         read_waypoint_table(file.text_showing(names), names, time, file.decimal, calendar)) {
      if (std::abs(row.t - problem.t0) <= slack) {
        merge_into_end(row, "boundary.x0", names, problem.x0);
      } else if (std::abs(row.t - problem.tf) <= slack) {
        merge_into_end(row, "boundary.xf", names, problem.xf);
      } else if (row.t < problem.t0 || row.t > problem.tf) {
        refuse(
            "has the time {} in row {}, outside the horizon [{}, {}]; remove the row, or "
            "lengthen the horizon",
            row.t, row.number, problem.t0, problem.tf);
      } else if (count_fixed(row.x) > 0) {
        problem.waypoints.push_back({row.t, std::move(row.x)});
      }
    }
  });
}

}  // namespace

void read_conditions(const Field& root, ModelReader& reader, const ProblemSource& source,
                     Problem& problem) {
  ArrayReader& arrays = reader.arrays;
  const Field boundary = root["boundary"];
  problem.x0 = read_state(boundary["x0"], reader);
  problem.xf = read_state(boundary["xf"], reader);
  problem.E0 = read_condition_rows(boundary["E0"], reader);
  problem.Ef = read_condition_rows(boundary["Ef"], reader);
  const std::size_t rows = std::max(problem.E0.size(), problem.Ef.size());
  const Field e = boundary["e"];
  problem.e = arrays.vector<double>(e, rows == 0 ? std::vector<std::size_t>{} : std::vector{rows});
  if (e && !e.is(Kind::list) && !e.is(Kind::table) && rows > 1)
    problem.e.resize(rows, problem.e[0]);
  const std::vector<Field> waypoints = waypoint_fields(root);
  if (waypoints.size() >= limits::segments) {
    root["waypoint"].fail("has {} entries; the limit is {}", waypoints.size(),
                          limits::segments - 1);
  }
  for (const Field& waypoint : waypoints) {
    if (!waypoint["x"] && !waypoint["lower"] && !waypoint["upper"]) {
      waypoint["x"].reject("the state at that time, or a window as lower and upper");
    }
    problem.waypoints.push_back({reader.evaluator.number(waypoint["t"]),
                                 read_state(waypoint["x"], reader),
                                 arrays.along<double>(waypoint["lower"], reader.states, -infinity),
                                 arrays.along<double>(waypoint["upper"], reader.states, infinity)});
  }
  if (const Field table = root["waypoints"]) read_waypoint_file(table, source, problem);
}

}  // namespace rachford::input
