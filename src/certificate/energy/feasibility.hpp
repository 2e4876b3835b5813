#pragma once

#include "certificate/energy/figures.hpp"

namespace rachford {

/// A mend δu adds ½‖δu‖² to J beyond the duality gap. It is held to this times √tolerance of u's
/// root mean square at every time, of which a smooth mend uses about a third.
inline constexpr double largest_mend = 3;

/// How much of the available room it takes to mend the answer's defects, and any error in them. At
/// 1 or less, a control within the bounds and near u meets the conditions exactly.
///
/// The room is what each control has left to its bounds. A control at a bound has none, however
/// cheap it is, so the figure depends on neither r nor the units. Where the controls have no room,
/// as under equal bounds, a condition may give way by the integration error of its own terms.
double room_needed(const Answer& answer, const Trajectory& path, const Figures& figures,
                   double tolerance);

/// The room of controls that are everywhere far from their bounds. It is the same for all targets,
/// so it is factored once.
class OpenRoom {
 public:
  /// `answer` is any one in a space without blocked adjoints.
  explicit OpenRoom(const Answer& answer);

  /// At least room_needed(), or infinity if a bound is in reach.
  [[nodiscard]] double needed(const Answer& answer, const Figures& figures, double tolerance) const;

 private:
  Matrix inverse_;  // R⁻ᵀ of the room for mends of size 1, which takes misses to a mend's length.
  Vector errors_, of_columns_,
      of_defects_;  // The room's own; and the lengths that unit errors need.
};

}  // namespace rachford
