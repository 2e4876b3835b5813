#pragma once

#include <vector>

#include "solver/conclusion.hpp"
#include "solver/models.hpp"

// For Scheme::sections. Neither function is collective.

namespace rachford {

/// The continuous optimum, or a proof that there is none, with the solution at `times`.
Result solve_by_sections(const Models& models, const Options& options,
                         const std::vector<double>& times, Effort& effort);

/// Judges the control that a witness's adjoint calls for.
Result judge_in_sections(const Models& models, const Witness& witness, const Options& options,
                         const std::vector<double>& times, Effort& effort);

}  // namespace rachford
