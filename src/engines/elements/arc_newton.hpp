#pragma once

#include <functional>

#include "engines/elements/arcs.hpp"
#include "engines/elements/bracket.hpp"

namespace rachford {

/// Newton's method knows no cones, and a stepwise mesh has its junctions on the data's steps.
bool has_readable_junctions(const Bracket& bracket);

/// Newton's method on the junctions: each sweep solves with the active set's equalities alone, on a
/// mesh with a knot at each junction, and then moves those. The certificate decides, so a wrong
/// guess costs only time.
///
/// It aims at `gap`. True if `appraise` passed a witness with a gap of at most `enough`. Otherwise
/// the mesh is as it was.
bool finish_by_arcs(Bracket& bracket, ActiveSet guess, double gap, double enough,
                    const std::function<Appraisal(Witness)>& appraise);

}  // namespace rachford
