#pragma once

#include <optional>

#include "model/coefficients.hpp"
#include "model/conditions.hpp"

namespace rachford {

/// Orthogonal axes for a constant plant whose coordinates each mix large and small motions, such
/// as metres with metres per second over hours. No scaling of such states helps: A stays far larger
/// than its eigenvalues, and rounding in the large motions swamps the small ones.
struct Axes {
  Matrix directions;  ///< The user's x is directions × the new one.
  Coefficients data;
  Conditions conditions;
  Vector scale;  ///< state_scale() in the new coordinates.
  /// What the change itself rounds off the scaled data, relative to their size.
  double error = 0;
};

/// Empty if the given coordinates, divided by `scale`, are good enough or can't safely be bettered.
std::optional<Axes> find_axes(const Coefficients& data, const Conditions& conditions,
                              const Vector& scale, double duration);

}  // namespace rachford
