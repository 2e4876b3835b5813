#pragma once

#include <cstdint>

#include "ode/flow.hpp"
#include "rachford/result.hpp"

namespace rachford {

struct SparseAscent {
  Witness witness;
  bool converged = false;
  double heaviest = 0;  ///< The elapsed time of the condition with the largest multiplier.
};

/// Newton's method on the dual, with no basis: its unknowns are x and p at the knots, and ν. They
/// meet only their neighbours, so a step is one sparse factorisation, linear in the conditions.
SparseAscent maximise_sparsely(const Flow& flow, std::int64_t& steps);

}  // namespace rachford
