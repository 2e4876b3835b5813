#pragma once

#include <string>

#include "certificate/general/trajectory.hpp"

namespace rachford {

/// Names a norm whose multiplier has a coefficient outside the dual cone by more than rounding; or
/// "". The witness must have the model's sizes.
std::string dual_cone_fault(const QuadraticModel& model, const Witness& witness);

/// Takes a span's densities out of their frames, and adds each norm's ‖y‖ to the value of its head.
void complete_norms(const QuadraticModel& model, const Witness& witness, Span& span);

/// At the nodes of a span in which a norm holds, its entries: `count` rows less their bounds.
inline Nodes entries_on(const Span& span, Index first, Index count) {
  return span.rows.middleCols(first, count) - span.upper.middleCols(first, count);
}

/// The Legendre coefficients of a head with the given values, and then those of the entries.
Nodes norm_series(const legendre::Polynomial& head, const Nodes& entries);

}  // namespace rachford
