#include "input/problem_file/general.hpp"

#include <algorithm>
#include <cmath>

#include "input/problem_file/schema.hpp"
#include "model/limits.hpp"
#include "runtime/numbers.hpp"

namespace rachford::input {
namespace {

Constraint read_constraint(const Field& field, ModelReader& reader) {
  auto& [evaluator, arrays, states, controls] = reader;
  Constraint constraint;
  if (const Field name = field["name"]) {
    constraint.name = name.text();
    const auto is_control = [](unsigned char letter) { return letter < ' '; };
    if (std::ranges::any_of(constraint.name, is_control)) name.reject("one line of printable text");
  }
  constraint.x = arrays.along<Signal>(field["x"], states, 0, false);
  constraint.u = arrays.along<Signal>(field["u"], controls, 0, false);
  if (!field["lower"] && !field["upper"])
    field["upper"].reject("the row's lower or upper bound, or both");
  if (field["lower"]) constraint.lower = evaluator.signal(field["lower"]);
  if (field["upper"]) constraint.upper = evaluator.signal(field["upper"]);
  if (field["from"]) constraint.from = evaluator.number(field["from"]);
  if (field["to"]) constraint.to = evaluator.number(field["to"]);
  if (field["at"]) constraint.at = evaluator.number(field["at"]);
  return constraint;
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
  for (const Field& field : constraint_fields(root))
    problem.constraints.push_back(read_constraint(field, reader));
}

}  // namespace rachford::input
