#include "input/problem_file/model.hpp"

#include <algorithm>
#include <filesystem>
#include <set>

#include "input/data/text.hpp"
#include "input/expression/spelling.hpp"
#include "input/problem_file/arrays.hpp"
#include "input/problem_file/conditions.hpp"
#include "input/problem_file/general.hpp"
#include "input/problem_file/schema.hpp"
#include "model/limits.hpp"
#include "model/validate.hpp"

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

Rows<Signal> identity_input(const Field& field, std::size_t n) {
  if (n > limits::controls)
    field.fail("is the identity, with {} controls; the limit is {}", n, limits::controls);
  Rows<Signal> rows(n, std::vector<Signal>(n));
  for (std::size_t i = 0; i < n; ++i) rows[i][i] = 1;
  return rows;
}

void read_dynamics(const Field& root, const Evaluator& evaluator, ArrayReader& arrays,
                   Problem& problem) {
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
  if (dynamics["B"].says("identity") && !evaluator.has_parameter(dynamics["B"]->text)) {
    problem.B = identity_input(dynamics["B"], n);
  } else if (is_by_name(dynamics["B"])) {
    problem.B.resize(n);
    problem.B = {arrays.along<Signal>(dynamics["B"], Axis(state_names(problem), "state"), 0)};
  } else {
    problem.B =
        arrays.matrix<Signal>(dynamics["B"], std::max<std::size_t>(n, limits::states), fits);
  }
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
}

void read_mass(const Field& field, ModelReader& reader, Problem& problem) {
  std::optional<SparseMatrix> sparse = reader.arrays.large_matrix(field);
  if (!sparse) {
    problem.mass = reader.arrays.weight<double>(field, reader.states, 1);
    return;
  }
  if (sparse->size != reader.states.size())
    field.fail("has {} rows, not {}; give one per state", sparse->size, reader.states.size());
  problem.mass_sparse = std::move(sparse->entries);
  if (problem.mass_sparse.empty()) problem.mass_sparse.emplace_back();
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
  if (horizon["sample_time"]) problem.sample_time = evaluator.number(horizon["sample_time"]);
  problem.sample_times = arrays.vector<double>(horizon["sample_times"], {});
  // With no time at which to change, the controls are held throughout.
  if (horizon["sample_times"] && problem.sample_times.empty()) problem.sample_times = {problem.t0};
  if (const Field discrete = root["dynamics"]["discrete"]) problem.discrete = discrete.boolean();

  read_dynamics(root, evaluator, arrays, problem);
  // The rest is sized and named by these, so a fault in them comes first.
  try {
    validate_dynamics(problem);
  } catch (const InputError& error) {
    const Field field = root["dynamics"][error.key().substr(error.key().find('.') + 1)];
    throw InputError(field.origin() + ": " + error.what(), error.key());
  }
  ModelReader reader{
      evaluator, arrays, {state_names(problem), "state"}, {control_names(problem), "control"}};
  problem.c = arrays.along<Signal>(root["dynamics"]["c"], reader.states, 0, false);
  read_mass(root["dynamics"]["mass"], reader, problem);
  read_conditions(root, reader, source, problem);
  read_cost(root["cost"], reader, problem);
  read_inequalities(root, reader, problem);
  return problem;
}

}  // namespace rachford::input
