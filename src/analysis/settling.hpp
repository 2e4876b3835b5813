#pragma once

#include "certificate/general/certifier.hpp"

namespace rachford {

/// Makes an optimum's sampled states fit to start another solve from, by less than their error. A
/// state that rounding has left beside 0 or its own bound, or beyond that, is put on it. The next
/// answer may have no size beside which that remainder would count as rounding.
void settle_states(const Examination& examination, Solution& solution);

}  // namespace rachford
