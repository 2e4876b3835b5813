#pragma once

#include <functional>
#include <optional>

#include "engines/elements/bracket.hpp"

namespace rachford {

/// Whether a control may jump inside an element, and can be held at its levels, which know no
/// cones.
bool leaves_ramps(const Bracket& bracket);

/// A refined mesh closes in on each jump, and leaves a ramp or a ripple there. This puts one knot
/// on each junction instead, and holds the controls exactly at their levels between them.
///
/// `rough` is the refined mesh's witness, and `schedule` where its controls rest. `appraise` gets
/// each clean witness, until one passes with a gap of at most `gap`.
void fit_junctions(Bracket& bracket, const Witness& rough, const Schedule& schedule, double gap,
                   const std::function<Appraisal(Witness)>& appraise);

/// An interior-point method never quite reaches a bound, and where the optimum costs nothing, what
/// it leaves is the whole cost. This is `rough` with each control held exactly at 0 or at a bound,
/// on the elements where it nearly is; or nothing if there are none, or with a norm.
std::optional<Witness> snap_to_levels(Bracket& bracket, const Witness& rough);

}  // namespace rachford
