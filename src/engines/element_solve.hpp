#pragma once

#include <vector>

#include "engines/element_engine.hpp"

namespace rachford {

/// Not collective. The exact method for a general problem: the judged answer, with the solution at
/// `times`. Throws InputError if the cost is unbounded below. If it is stopped, it returns the best
/// answer so far as Status::interrupted, or throws Interrupted if there is none. It starts from the
/// witness of `earlier`, if that has the problem's states, controls and rows.
Result solve_by_elements(const Models& models, ElementMethods methods, const Options& options,
                         const std::vector<double>& times, Effort& effort,
                         const Result* earlier = nullptr);

}  // namespace rachford
