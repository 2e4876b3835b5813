#pragma once

#include <vector>

#include "algebra/matrix.hpp"
#include "model/rows.hpp"

// Norms of controls, DR's step and the states' scales all need a positive weight on each control.
// Where the cost has none, one is made from the data, so that it changes with the user's units.
// `problem` must have passed validate(), and `rows` stand for its inequalities.

namespace rachford {

/// The control's entry of r, or of R's diagonal.
Signal own_weight(const Problem& problem, std::size_t control);

/// Whether that is 0 throughout some interval.
bool is_weightless(const Problem& problem, std::size_t control);
bool has_weightless_control(const Problem& problem);

/// Per control, whether its weight is a mere token beside the prices, so that it jumps as if it had
/// none.
std::vector<bool> token_weights(const Problem& problem, const std::vector<Inequality>& rows);

/// How large each control is likely to get: as its bounds allow, unless that is far more than the
/// rest of the data call for.
Vector control_sizes(const Problem& problem, const std::vector<Inequality>& rows);

/// Each control's own weight or, for a weightless one, the rate of cost at its size over the square
/// of that size. The `tokens`, if given, count as weightless.
std::vector<Signal> control_metric(const Problem& problem, const std::vector<Inequality>& rows,
                                   const std::vector<bool>& tokens = {});

}  // namespace rachford
