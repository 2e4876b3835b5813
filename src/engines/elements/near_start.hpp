#pragma once

#include "engines/elements/arcs.hpp"
#include "engines/elements/bracket.hpp"

namespace rachford {

/// Gives a new bracket the mesh, the scales, the bounds in play and the start of a like problem's
/// witness, on the same horizon. That is about `distance` from optimal, as a share of the cost.
/// Returns its active set, if it has_readable_junctions().
std::optional<ActiveSet> start_near(Bracket& bracket, Witness earlier, double distance);

/// The same, but the bracket keeps its mesh.
void start_on_first_mesh(Bracket& bracket, Witness earlier, double distance);

}  // namespace rachford
