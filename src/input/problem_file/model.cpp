#include "input/problem_file/model.hpp"

#include <algorithm>
#include <filesystem>
#include <set>

#include "input/data/text.hpp"
#include "input/expression/spelling.hpp"
#include "input/problem_file/arrays.hpp"
#include "input/problem_file/general.hpp"
#include "input/problem_file/schema.hpp"
#include "problem/limits.hpp"

namespace rachford::input {
namespace {

using Kind = Value::Kind;

/// `taken` holds the names so far, since states and controls head the columns of one export.
std::vector<std::string> read_names(const Field& field, std::set<std::string>& taken) {
  if (!field) return {};
  const bool single = field.is(Kind::text);
  if (!single && !field.is(Kind::list)) field.reject("a list of names in quotes");
  std::vector<std::string> names;
  for (std::size_t i = 0; i < (single ? 1 : field->items.size()); ++i) {
    const Field entry = single ? field : field.entry(i);
    const std::string& name = entry.text();
    const auto is_control = [](unsigned char letter) { return letter < ' ' || letter == 0x7F; };
    if (trim(name).empty() || std::ranges::any_of(name, is_control)) {
      entry.fail("has the name {}; give one line of printable text", excerpt(name));
    }
    if (!taken.insert(name).second) {
      entry.fail("repeats the name {}; give each state and control its own", excerpt(name));
    }
    names.push_back(name);
  }
  return names;
}

std::string read_title(const Field& field, const std::string& path) {
  if (field) {
    if (field.text().find('\0') != std::string::npos) field.reject("printable text");
    return field.text();
  }
  const std::string stem = std::filesystem::path(path).stem();
  return is_utf8(stem) ? stem : "problem";
}

/// The number of controls, as far as lists other than B tell it, or 0.
std::size_t controls_implied(const Field& root, const Problem& problem) {
  if (!problem.controls.empty()) return problem.controls.size();
  for (const Field& list : {root["cost"]["r"], root["bounds"]["lower"], root["bounds"]["upper"]}) {
    if (list.is(Kind::list) && list->items.size() > 1) return list->items.size();
  }
  return 0;
}

template <typename Entry>
Rows<Entry> transposed(const Rows<Entry>& rows) {
  Rows<Entry> columns(rows[0].size());
  for (const std::vector<Entry>& row : rows) {
    for (std::size_t j = 0; j < columns.size(); ++j) columns[j].push_back(row[j]);
  }
  return columns;
}

void read_dynamics(const Field& root, ArrayReader& arrays, Problem& problem) {
  const Field dynamics = root["dynamics"];
  if (!dynamics["A"]) dynamics["A"].reject("an n × n matrix as a list of rows");
  if (!dynamics["B"]) dynamics["B"].reject("an n × m matrix as a list of rows");
  std::set<std::string> taken;
  problem.states = read_names(dynamics["states"], taken);
  problem.controls = read_names(dynamics["controls"], taken);
  std::optional<SparseMatrix> sparse = arrays.large_matrix(dynamics["A"]);
  if (!sparse) problem.A = arrays.matrix<Signal>(dynamics["A"], limits::states, std::equal_to<>());
  const std::size_t n = sparse ? sparse->size : problem.A.size();
  const std::size_t m = controls_implied(root, problem);
  const auto fits = [&](std::size_t rows, std::size_t columns) {
    return rows == n && (m == 0 || columns == m);
  };
  problem.B = arrays.matrix<Signal>(dynamics["B"], std::max<std::size_t>(n, limits::states), fits);
  // A flat list may be saved as one line.
  if (dynamics["B"].is(Kind::table) && problem.B.size() == 1 && problem.B[0].size() == n) {
    problem.B = transposed(problem.B);
  }
  if (sparse) {
    if (problem.B.size() != n) {
      dynamics["B"].fail("has {} rows, but A is {} × {}; give one row per state", problem.B.size(),
                         n, n);
    }
    problem.A_sparse = std::move(sparse->entries);
    if (problem.A_sparse.empty()) problem.A_sparse.emplace_back();
  }
  problem.c = arrays.vector<Signal>(dynamics["c"], {n});
}

/// E0 or Ef, where a flat list is one row.
Rows<double> read_condition_rows(const Field& field, ArrayReader& arrays, std::size_t n) {
  const auto fits = [&](std::size_t /*rows*/, std::size_t columns) { return columns == n; };
  Rows<double> rows =
      arrays.matrix<double>(field, std::max<std::size_t>(n, limits::conditions), fits);
  const bool written_as_rows =
      field.is(Kind::list) && !rows.empty() && field.entry(0).is(Kind::list);
  const bool flat = n > 1 && !written_as_rows && !rows.empty() && rows[0].size() == 1;
  return flat ? transposed(rows) : rows;
}

void read_conditions(const Field& root, Evaluator& evaluator, ArrayReader& arrays,
                     Problem& problem) {
  const std::size_t n = std::max(problem.A.size(), problem.A_sparse.empty() ? 0 : problem.B.size());
  const auto read_state = [&](const Field& field) {
    if (evaluator.is_keyword(field, "free")) return PartialState(n);
    PartialState state = arrays.vector<std::optional<double>>(field, {n});
    if (state.size() > std::max<std::size_t>(n, limits::states))
      field.fail("has {} entries; give one per state", state.size());
    return state;
  };
  const Field boundary = root["boundary"];
  problem.x0 = read_state(boundary["x0"]);
  problem.xf = read_state(boundary["xf"]);
  problem.E0 = read_condition_rows(boundary["E0"], arrays, n);
  problem.Ef = read_condition_rows(boundary["Ef"], arrays, n);
  const std::size_t rows = std::max(problem.E0.size(), problem.Ef.size());
  problem.e = arrays.vector<double>(boundary["e"],
                                    rows == 0 ? std::vector<std::size_t>{} : std::vector{rows});
  const std::vector<Field> waypoints = waypoint_fields(root);
  if (waypoints.size() >= limits::segments) {
    root["waypoint"].fail("has {} entries; the limit is {}", waypoints.size(),
                          limits::segments - 1);
  }
  for (const Field& waypoint : waypoints) {
    if (!waypoint["x"] && !waypoint["lower"] && !waypoint["upper"]) {
      waypoint["x"].reject("the state at that time, or a window as lower and upper");
    }
    problem.waypoints.push_back({evaluator.number(waypoint["t"]), read_state(waypoint["x"]),
                                 arrays.vector<double>(waypoint["lower"], {1, n}),
                                 arrays.vector<double>(waypoint["upper"], {1, n})});
  }
}

}  // namespace

Problem read_model(const Field& root, Evaluator& evaluator, const ProblemSource& source) {
  ArrayReader arrays(evaluator, source);
  Problem problem;
  problem.name = read_title(root["name"], source.path);

  const Field horizon = root["horizon"];
  if (horizon["t0"]) problem.t0 = evaluator.number(horizon["t0"]);
  problem.tf = evaluator.number(horizon["tf"]);
  problem.breaks = arrays.vector<double>(horizon["breaks"], {});

  read_dynamics(root, arrays, problem);
  const std::size_t m = problem.B.empty() ? 0 : problem.B[0].size();
  problem.r = arrays.vector<Signal>(root["cost"]["r"], {1, m});
  problem.lower = arrays.vector<Signal>(root["bounds"]["lower"], {1, m});
  problem.upper = arrays.vector<Signal>(root["bounds"]["upper"], {1, m});
  read_conditions(root, evaluator, arrays, problem);
  read_cost(root["cost"], arrays, problem);
  read_inequalities(root, evaluator, arrays, problem);
  return problem;
}

}  // namespace rachford::input
