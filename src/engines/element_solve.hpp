#pragma once

#include <vector>

#include "engines/element_engine.hpp"

namespace rachford {

/// Not collective. The exact method for a general problem: the judged answer, with the solution at
/// `times`. Throws InputError if the cost is unbounded below.
Result solve_by_elements(const Models& models, ElementMethods methods, const Options& options,
                         const std::vector<double>& times, Effort& effort);

}  // namespace rachford
