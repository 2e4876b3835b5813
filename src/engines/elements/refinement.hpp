#pragma once

#include <functional>

#include "engines/elements/bracket.hpp"

namespace rachford {

/// The exact method for state costs and constraints. On one mesh the inner program gives a control
/// that is feasible at every instant, and the outer one multipliers that are a true measure. The
/// mesh is refined where their gap lies, until that is `gap` or stops falling. Once the work is
/// ample, `enough` will do. True if Newton's method on the junctions has finished it.
///
/// `appraise` gets each witness that is worth judging, at least one, and the caller keeps the best.
/// Throws InputError if the cost is unbounded below. Before it passes on Interrupted, it offers the
/// best pair so far.
bool refine_to_gap(Bracket& bracket, double gap, double enough,
                   const std::function<Appraisal(Witness)>& appraise);

/// The seconds that a stopped solve may take to judge what it has, and again to describe that.
inline constexpr double salvage_grace = 0.5;

}  // namespace rachford
