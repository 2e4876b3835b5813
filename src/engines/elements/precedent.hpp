#pragma once

#include <optional>

#include "engines/elements/arcs.hpp"

namespace rachford {

/// What Newton's method on the junctions found for one problem, to start the next of a sequence.
/// The programs gain nothing from such a start: their first, coarse rounds cost little, and the
/// last ones must follow the junctions anew.
struct Precedent {
  ActiveSet active;
  Scales sizes;  ///< Of its answer. Some may be 0.
  double t0 = 0, duration = 0;
  /// How far each junction moved through the horizon since the precedent before, over how far t0
  /// did; or empty.
  std::vector<double> speeds = {};

  /// Whether any bound is active. If not, a cold solve takes a single step.
  [[nodiscard]] bool has_contacts() const;
  /// Sets the speeds, if both have the same arcs and modes.
  void follow(Precedent before);
  /// On the horizon of `model`. If that begins later, the junctions go on at their speeds, or
  /// without them keep their times on the absolute clock; otherwise they are stretched with it.
  /// Nothing unless the model has the same states, controls and rows.
  [[nodiscard]] std::optional<ActiveSet> guess_for(const QuadraticModel& model) const;
};

}  // namespace rachford
