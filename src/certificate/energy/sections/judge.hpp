#pragma once

#include <vector>

#include "certificate/energy/judge.hpp"
#include "model/parts.hpp"

namespace rachford {

/// Judges an answer to a problem with many waypoints, in time linear in their number.
///
/// If each section is optimal between the states that the witness has at its ends, and the adjoint
/// continues from one to the next, then the whole is optimal: their controls join to a feasible
/// one, and their duality gaps add up to its gap. And if one section can't meet its own conditions
/// from any start, nor can the whole. A witness of that covers only the section.
///
/// Not collective. `problem` is a minimum-energy one, and `whole` and `parts` are its models.
Judgement judge_by_sections(const Problem& problem, const Model& whole,
                            const std::vector<Part>& parts, Witness witness,
                            const std::vector<double>& times, double gamma, double tolerance);

}  // namespace rachford
