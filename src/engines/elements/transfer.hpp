#pragma once

#include "engines/elements/element.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// A witness's control, states and rows' multipliers on other elements, to start from. An element
/// that lies within one of the witness's gets the same functions. Subdivision keeps Bernstein
/// coefficients within their range, so what was strictly feasible stays so.
Witness transferred(const Witness& witness, const std::vector<Element>& elements);

}  // namespace rachford
