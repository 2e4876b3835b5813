// A row's integral is a state that starts at 0, and has the row's value as its rate within the
// span. The bounds are on that state at the span's end.
// A norm first gives way to a slack σ ≥ ‖y‖.
#include <utility>

#include "model/signals.hpp"
#include "model/terms/standard_form.hpp"

namespace rachford {
namespace {

Signal in_span(const Problem& problem, const Inequality& row, const Signal& signal,
               double otherwise = 0) {
  if (row.from == problem.t0 && row.to == problem.tf) return signal;
  return within(signal, row.from, row.to, otherwise);
}

/// It costs nothing, so outside the span its bounds hold it at 0.
void add_norm_slack(StandardForm& form, std::size_t j) {
  const Index size = form.add_control("the norm of " + form.rows[j].name, Role::size);
  form.replace_norm(j, size);
  const Inequality& row = form.rows[j];
  Problem& problem = form.problem;
  for (const auto& [bounds, none] :
       {std::pair{&problem.lower, -infinity}, {&problem.upper, infinity}})
    StandardForm::spelt_out(*bounds, form.controls(), size - form.states(), none) =
        in_span(problem, row, none);
}

}  // namespace

void rewrite_integrals(StandardForm& form) {
  Problem& problem = form.problem;
  for (std::size_t j = 0; j < form.rows.size(); ++j) {
    if (!std::exchange(form.rows[j].is_integral, false)) continue;
    if (!is_bounded(form.rows[j].lower, form.rows[j].upper)) continue;
    if (!form.rows[j].norm.empty()) add_norm_slack(form, j);
    const Index sum = form.add_state("the integral of " + form.rows[j].name, Role::integral);
    const Index n = form.states();
    Inequality& row = form.rows[j];
    for (Index i = 0; i < std::ssize(row.weights); ++i) {
      (i < n ? problem.A[sum][i] : problem.B[sum][i - n]) =
          in_span(problem, row, std::exchange(row.weights[i], 0));
    }
    if (!is_always(row.offset, 0))
      StandardForm::spelt_out(problem.c, n, sum, 0) = in_span(problem, row, row.offset);
    StandardForm::spelt_out(problem.x0, n, sum, std::nullopt) = 0;
    problem.breaks.push_back(row.from);
    row.weights[sum] = 1;
    row.offset = 0;
    row.from = row.to;
    row.had_norm = false;
  }
}

}  // namespace rachford
