#pragma once

#include <optional>

#include "engines/elements/bracket.hpp"

namespace rachford {

/// An interior-point method never quite reaches a bound, and where the optimum costs nothing, what
/// it leaves is the whole cost. This is `rough` with each control held exactly at 0 or at a bound,
/// on the elements where it nearly is; or nothing if there are none, or with a norm.
std::optional<Witness> snap_to_levels(Bracket& bracket, Witness rough);

}  // namespace rachford
