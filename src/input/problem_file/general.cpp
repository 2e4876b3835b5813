#include "input/problem_file/general.hpp"

#include <algorithm>
#include <cmath>

#include "input/problem_file/schema.hpp"
#include "model/limits.hpp"
#include "model/rows.hpp"
#include "model/validate.hpp"
#include "runtime/numbers.hpp"

namespace rachford::input {
namespace {

/// What a Constraint and a Norm have in common.
template <typename Row>
Row read_row(const Field& field, Evaluator& evaluator) {
  Row row;
  if (const Field name = field["name"]) {
    row.name = name.text();
    const auto is_control = [](unsigned char letter) { return letter < ' '; };
    if (std::ranges::any_of(row.name, is_control)) name.reject("one line of printable text");
  }
  if (field["upper"]) row.upper = evaluator.signal(field["upper"]);
  if (field["from"]) row.from = evaluator.number(field["from"]);
  if (field["to"]) row.to = evaluator.number(field["to"]);
  if (field["at"]) row.at = evaluator.number(field["at"]);
  if (field["penalty"]) row.penalty = evaluator.signal(field["penalty"]);
  if (field["penalty_squared"]) row.penalty_squared = evaluator.signal(field["penalty_squared"]);
  if (field["integral"]) row.integral = field["integral"].boolean();
  if (field["peak_price"]) row.peak_price = evaluator.number(field["peak_price"]);
  return row;
}

Constraint read_constraint(const Field& field, ModelReader& reader) {
  auto& [evaluator, arrays, states, controls] = reader;
  auto constraint = read_row<Constraint>(field, evaluator);
  constraint.x = arrays.along<Signal>(field["x"], states, 0, false);
  constraint.u = arrays.along<Signal>(field["u"], controls, 0, false);
  if (!field["lower"] && !field["upper"] && !field["peak_price"])
    field["upper"].reject("the row's lower or upper bound, or both, or a peak_price");
  if (field["lower"]) constraint.lower = evaluator.signal(field["lower"]);
  if (field["offset"]) constraint.offset = evaluator.signal(field["offset"]);
  return constraint;
}

/// A norm's x or u: a matrix, or a list of rows that are given by name. One row may stand alone.
Rows<Signal> read_entries(const Field& field, ArrayReader& arrays, const Axis& axis) {
  if (is_by_name(field)) return {arrays.along<Signal>(field, axis, 0)};
  const bool is_list = field.is(Value::Kind::list) && !field->items.empty();
  if (is_list && is_by_name(field.entry(0))) {
    Rows<Signal> rows;
    for (std::size_t i = 0; i < field->items.size(); ++i)
      rows.push_back(arrays.along<Signal>(field.entry(i), axis, 0, false));
    return rows;
  }
  const auto fits = [&](std::size_t /*rows*/, std::size_t columns) {
    return columns == axis.size();
  };
  const Rows<Signal> rows = arrays.matrix<Signal>(field, limits::states, fits);
  return is_list && !field.entry(0).is(Value::Kind::list) && axis.size() > 1 ? transposed(rows)
                                                                             : rows;
}

Norm read_norm(const Field& field, ModelReader& reader) {
  auto& [evaluator, arrays, states, controls] = reader;
  auto norm = read_row<Norm>(field, evaluator);
  if (const Field of = field["of"]; of.is(Value::Kind::list)) {
    for (std::size_t i = 0; i < of->items.size(); ++i) norm.of.push_back(of.entry(i).text());
  } else if (of) {
    norm.of.push_back(of.text());
  }
  norm.x = read_entries(field["x"], arrays, states);
  norm.u = read_entries(field["u"], arrays, controls);
  norm.offset = arrays.vector<Signal>(field["offset"], {1, norm_size(norm)});
  norm.upper_x = arrays.along<Signal>(field["upper_x"], states, 0, false);
  norm.upper_u = arrays.along<Signal>(field["upper_u"], controls, 0, false);
  if (field["price"]) norm.price = evaluator.signal(field["price"]);
  if (!field["upper"] && !field["upper_x"] && !field["upper_u"] && !field["price"] &&
      !field["peak_price"])
    field["upper"].reject("a bound on the norm, a price or a peak_price");
  return norm;
}

/// A state that a table by name leaves out stays hard, unless the other key softens it.
void read_state_penalties(const Field& bounds, ModelReader& reader, Problem& problem) {
  auto &linear = problem.x_penalty, &squared = problem.x_penalty_squared;
  linear = reader.arrays.along<Signal>(bounds["x_penalty"], reader.states, not_a_number);
  squared = reader.arrays.along<Signal>(bounds["x_penalty_squared"], reader.states, not_a_number);
  const auto is_given = [](const std::vector<Signal>& list, std::size_t i) {
    if (list.size() != 1 && i >= list.size()) return false;
    const Signal entry = entry_of(list, i, 0);
    return !entry.is_constant() || !std::isnan(entry(0));
  };
  for (std::size_t i = 0; i < reader.states.size(); ++i) {
    const double otherwise = is_given(linear, i) || is_given(squared, i) ? 0 : infinity;
    for (std::vector<Signal>* list : {&linear, &squared}) {
      if (i < list->size() && !is_given(*list, i)) (*list)[i] = otherwise;
    }
  }
}

}  // namespace

void read_cost(const Field& cost, ModelReader& reader, Problem& problem) {
  auto& [evaluator, arrays, states, controls] = reader;
  problem.r = arrays.along<Signal>(cost["r"], controls, 1);
  problem.Q = arrays.weight<Signal>(cost["Q"], states, 0);
  problem.R = arrays.weight<Signal>(cost["R"], controls, 1);
  problem.Qf = arrays.weight<double>(cost["Qf"], states, 0);
  const std::size_t n = states.size(), m = controls.size();
  problem.N = arrays.matrix<Signal>(
      cost["N"], limits::states,
      [&](std::size_t rows, std::size_t columns) { return rows == n && columns == m; });
  problem.x_ref = arrays.along<Signal>(cost["x_ref"], states, 0);
  problem.u_ref = arrays.along<Signal>(cost["u_ref"], controls, 0);
  problem.xf_ref = arrays.along<double>(cost["xf_ref"], states, not_a_number);
  for (std::size_t i = 0; i < problem.xf_ref.size(); ++i) {
    const std::size_t given = problem.x_ref.size();
    if (std::isnan(problem.xf_ref[i]))
      problem.xf_ref[i] = given == 0 ? 0 : problem.x_ref[std::min(i, given - 1)](problem.tf);
  }
  problem.x_price = arrays.along<Signal>(cost["x_price"], states, 0);
  problem.u_price = arrays.along<Signal>(cost["u_price"], controls, 0);
  problem.xf_price = arrays.along<double>(cost["xf_price"], states, 0);
  problem.fuel = arrays.along<Signal>(cost["fuel"], controls, 0);
  problem.rate = arrays.along<Signal>(cost["rate"], controls, 0);
}

void read_inequalities(const Field& root, ModelReader& reader, Problem& problem) {
  auto& [evaluator, arrays, states, controls] = reader;
  const Field bounds = root["bounds"], boundary = root["boundary"];
  problem.lower = arrays.along<Signal>(bounds["lower"], controls, -infinity);
  problem.upper = arrays.along<Signal>(bounds["upper"], controls, infinity);
  problem.x_lower = arrays.along<Signal>(bounds["x_lower"], states, -infinity);
  problem.x_upper = arrays.along<Signal>(bounds["x_upper"], states, infinity);
  problem.x0_lower = arrays.along<double>(boundary["x0_lower"], states, -infinity);
  problem.x0_upper = arrays.along<double>(boundary["x0_upper"], states, infinity);
  problem.xf_lower = arrays.along<double>(boundary["xf_lower"], states, -infinity);
  problem.xf_upper = arrays.along<double>(boundary["xf_upper"], states, infinity);
  read_state_penalties(bounds, reader, problem);
  problem.rate_lower = arrays.along<Signal>(bounds["rate_lower"], controls, -infinity);
  problem.rate_upper = arrays.along<Signal>(bounds["rate_upper"], controls, infinity);
  problem.u0 = arrays.along<std::optional<double>>(boundary["u0"], controls, {}, false);
  problem.uf = arrays.along<std::optional<double>>(boundary["uf"], controls, {}, false);
  for (const Field& field : constraint_fields(root))
    problem.constraints.push_back(read_constraint(field, reader));
  for (const Field& field : norm_fields(root)) problem.norms.push_back(read_norm(field, reader));
}

}  // namespace rachford::input
