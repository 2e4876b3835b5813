#pragma once

#include <optional>

#include "model/quadratic_model.hpp"

namespace rachford {

/// A proof of infeasibility, if conditions fix every state of a row at one time, and put it outside
/// its bounds. That needs no integration, and so holds down to the rounding of the data.
std::optional<Witness> find_fixed_conflict(const QuadraticModel& model);

/// The states that conditions fix at t0, each alone, and NaN for the rest.
Vector fixed_start(const QuadraticModel& model);

}  // namespace rachford
