#pragma once

#include "engines/elements/arcs.hpp"

namespace rachford {

/// A guess at the modes of a control that may jump, from the Bernstein coefficients of a pair. It
/// is free only on `arcs`, or where it stays clear of its levels.
Modes modes_between_jumps(const QuadraticModel& model, const std::vector<Element>& elements,
                          const Scales& scales, Index control, const Witness& pair,
                          const std::vector<Contact>& arcs);

/// Without a weight, a control is free because an arc calls for it. So each arc is made to fill the
/// free span that it lies in, and one that lies in none becomes a touch or goes.
void fit_arcs_to_modes(const QuadraticModel& model, ActiveSet& active);

}  // namespace rachford
