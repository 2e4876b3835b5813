#pragma once

#include <vector>

#include "engines/element_engine.hpp"

namespace rachford {

/// To start from. It is passed over unless it has the problem's states, controls and rows.
struct EarlierAnswer {
  Witness witness;
  bool is_finished = false;  ///< Whether its solve ran to its end.
};

/// Not collective. The exact method for a general problem: the judged answer, with the solution at
/// `times`. Throws InputError if the cost is unbounded below. If it is stopped, it returns the best
/// answer so far as Status::interrupted, or throws Interrupted if there is none.
Result solve_by_elements(const Models& models, ElementMethods methods, const Options& options,
                         const std::vector<double>& times, Effort& effort,
                         const EarlierAnswer* earlier = nullptr);

}  // namespace rachford
