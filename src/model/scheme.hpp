#pragma once

#include <optional>
#include <string>

#include "rachford/options.hpp"
#include "rachford/problem.hpp"

// How a problem's size is dealt with. Problems here must have valid shapes.

namespace rachford {

enum class Scheme {
  whole,      ///< Dense in the states and in the conditions.
  condensed,  ///< Many states and few conditions: only the conditions' own adjoints are followed.
  sections,   ///< Many waypoints: sparse in time, and judged a few waypoints at a time.
};

/// As Witness::scheme has it.
const char* scheme_name(Scheme scheme);
std::optional<Scheme> scheme_named(const std::string& name);

/// What keeps a problem from a scheme, such as "has a free start"; or "".
std::string obstacle_to(Scheme scheme, const Problem& problem);

/// The quickest one that the problem allows.
Scheme scheme_for(const Problem& problem, const Options& options);

std::size_t count_fixed(const PartialState& state);
std::size_t count_conditions(const Problem& problem);

/// The same problem with A_sparse written out in A.
Problem with_dense_plant(Problem problem);

}  // namespace rachford
