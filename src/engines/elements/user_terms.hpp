#pragma once

#include "model/quadratic_model.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// A witness of `model`, without its origin and the `factors` on the costs of its parts.
Witness in_user_terms(Witness witness, const QuadraticModel& model, const Vector& factors);

/// A stored witness, about the model's origin and stretched to its horizon. Nothing unless it has
/// the model's states, controls and rows, ascending times and finite values.
std::optional<Witness> in_model_terms(Witness witness, const QuadraticModel& model);

}  // namespace rachford
