#pragma once

#include "rachford/problem.hpp"

namespace rachford {

inline bool has_mass(const Problem& problem) {
  return !problem.mass.empty() || !problem.mass_sparse.empty();
}

/// A valid problem with A, B and c divided through by its mass, to the rounding of each entry.
/// Throws InputError if the mass is singular, or too near that.
Problem without_mass(Problem problem);

}  // namespace rachford
