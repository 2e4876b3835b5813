#pragma once

#include <optional>
#include <vector>

#include "engines/element_engine.hpp"

namespace rachford {

/// An answer that the exact method may start from, if it has the problem's states, controls and
/// rows.
struct StartingAnswer {
  Witness witness;
  /// For DR's iterate, about how far it is from optimal, as a share of the cost. Any other answer
  /// is judged first, and may stand as it is.
  std::optional<double> distance;
  bool was_optimal = false, was_fitted = false;

  static StartingAnswer from(const Result& earlier);
};

/// Whether Newton's method fitted all the junctions of an `optimal` answer.
bool has_exact_junctions(const Result& result);

/// Not collective. The exact method for a general problem: the judged answer, with the solution at
/// `times`. Throws InputError if the cost is unbounded below. If it is stopped, it returns the best
/// answer so far as Status::interrupted, or throws Interrupted if there is none.
Result solve_by_elements(const Models& models, ElementMethods methods, const Options& options,
                         const std::vector<double>& times, Effort& effort,
                         const std::optional<StartingAnswer>& start = std::nullopt);

}  // namespace rachford
