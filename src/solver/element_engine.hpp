#pragma once

#include <vector>

#include "solver/conclusion.hpp"
#include "solver/models.hpp"

namespace rachford {

/// Whether the programs on elements would take minutes for its states and controls alone.
bool is_wide(const QuadraticModel& model);

/// Not collective. The continuous optimum of a general problem, or a proof that there is none, with
/// the solution at `times`. Throws InputError if the cost is unbounded below.
Result solve_by_elements(const Models& models, const Options& options,
                         const std::vector<double>& times, Effort& effort);

/// Not collective.
Result judge_on_elements(const QuadraticModel& model, Witness witness, const Options& options,
                         const std::vector<double>& times, Effort& effort);

}  // namespace rachford
