#include "input/problem_file/general.hpp"

#include <algorithm>

#include "input/problem_file/schema.hpp"
#include "problem/limits.hpp"

namespace rachford::input {
namespace {

std::size_t controls_of(const Problem& problem) {
  return problem.B.empty() ? 0 : problem.B[0].size();
}

template <typename Entry>
Rows<Entry> read_weight(const Field& field, ArrayReader& arrays, std::size_t count) {
  const auto fits = [&](std::size_t rows, std::size_t columns) {
    return (rows == 1 || rows == count) && (columns == 1 || columns == count);
  };
  Rows<Entry> rows = arrays.matrix<Entry>(field, limits::states, fits);
  if (field && rows.empty()) field.fail("is empty; give its entries, or leave the key out");
  return rows;
}

Constraint read_constraint(const Field& field, Evaluator& evaluator, ArrayReader& arrays,
                           const Problem& problem) {
  Constraint constraint;
  if (const Field name = field["name"]) {
    constraint.name = name.text();
    const auto is_control = [](unsigned char letter) { return letter < ' '; };
    if (std::ranges::any_of(constraint.name, is_control)) name.reject("one line of printable text");
  }
  constraint.x = arrays.vector<Signal>(field["x"], {problem.B.size()});
  constraint.u = arrays.vector<Signal>(field["u"], {controls_of(problem)});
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

void read_cost(const Field& cost, ArrayReader& arrays, Problem& problem) {
  const std::size_t n = problem.B.size(), m = controls_of(problem);
  problem.Q = read_weight<Signal>(cost["Q"], arrays, n);
  problem.R = read_weight<Signal>(cost["R"], arrays, m);
  problem.Qf = read_weight<double>(cost["Qf"], arrays, n);
  problem.N = arrays.matrix<Signal>(
      cost["N"], limits::states,
      [&](std::size_t rows, std::size_t columns) { return rows == n && columns == m; });
  problem.x_ref = arrays.vector<Signal>(cost["x_ref"], {1, n});
  problem.u_ref = arrays.vector<Signal>(cost["u_ref"], {1, m});
  problem.xf_ref = arrays.vector<double>(cost["xf_ref"], {1, n});
  problem.x_price = arrays.vector<Signal>(cost["x_price"], {1, n});
  problem.u_price = arrays.vector<Signal>(cost["u_price"], {1, m});
  problem.xf_price = arrays.vector<double>(cost["xf_price"], {1, n});
  problem.fuel = arrays.vector<Signal>(cost["fuel"], {1, m});
}

void read_inequalities(const Field& root, Evaluator& evaluator, ArrayReader& arrays,
                       Problem& problem) {
  const std::size_t n = problem.B.size();
  problem.x_lower = arrays.vector<Signal>(root["bounds"]["x_lower"], {1, n});
  problem.x_upper = arrays.vector<Signal>(root["bounds"]["x_upper"], {1, n});
  const Field boundary = root["boundary"];
  problem.x0_lower = arrays.vector<double>(boundary["x0_lower"], {1, n});
  problem.x0_upper = arrays.vector<double>(boundary["x0_upper"], {1, n});
  problem.xf_lower = arrays.vector<double>(boundary["xf_lower"], {1, n});
  problem.xf_upper = arrays.vector<double>(boundary["xf_upper"], {1, n});
  for (const Field& field : constraint_fields(root)) {
    problem.constraints.push_back(read_constraint(field, evaluator, arrays, problem));
  }
}

}  // namespace rachford::input
