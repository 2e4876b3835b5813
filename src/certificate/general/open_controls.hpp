#pragma once

#include "certificate/general/trajectory.hpp"

namespace rachford {

/// What the states' bounds allow of controls that have none themselves. Each is u = v' − g, for
/// combinations v and g of the states and the rest. So by parts, for any feasible trajectory,
///
///     |∫ f u dt| ≤ (the total variation of f) × `integrals` + ∫ |f| dt × `drifts`.
struct OpenControls {
  Vector integrals,
      drifts;  ///< Per control, the bounds on |v| and |g|; infinite where none is known.
};

/// Known where A and B are constant, the open controls drive the bounded states independently, and
/// the start fixes the other states.
OpenControls bound_open_controls(Workspace& workspace);

}  // namespace rachford
