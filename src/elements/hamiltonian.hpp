#pragma once

#include <cstdint>
#include <functional>

#include "elements/bracket.hpp"

namespace rachford {

/// Whether the plant has many states, and the problem nothing but constant data, a diagonal R > 0
/// without N, bounds on the controls, and conditions on one end or the other.
bool suits_hamiltonian(const QuadraticModel& model);

/// The exact method for those. It eliminates u, so an element costs (2n)³ and not (13n + 9m)³. The
/// bounds are met by iterating on what clipping takes from the control.
///
/// `appraise` gets a witness on ever finer elements, until its gap is `gap` or stops falling. It
/// gets none if the plant is too stiff for equal elements.
void solve_by_hamiltonian(const QuadraticModel& model, double gap, std::int64_t& steps,
                          const std::function<Appraisal(Witness)>& appraise);

}  // namespace rachford
