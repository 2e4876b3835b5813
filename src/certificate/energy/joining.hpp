#pragma once

#include <vector>

#include "certificate/energy/judge.hpp"
#include "model/parts.hpp"

// From a whole problem's answer to its parts', and back.

namespace rachford {

/// `witness` must have the whole problem's shape.
Witness restricted(const Witness& witness, const Part& part);

/// The parts' witnesses at the `knots`, which all of them have.
Witness joined(const Model& whole, const std::vector<Part>& parts,
               const std::vector<Judgement>& judgements, const std::vector<double>& knots);

/// Of judgements of one claim. An optimum needs every part proved, and infeasibility one.
Judgement joined(const Model& whole, const std::vector<Part>& parts,
                 std::vector<Judgement> judgements, Witness witness);

}  // namespace rachford
