#pragma once

#include <vector>

#include "adjoint/structure.hpp"
#include "certificate/energy/enclosure.hpp"

namespace rachford {

/// An arc on which w points, or may point, at a bound far beyond the control in play.
struct Leak {
  std::size_t piece = 0;
  Index control = 0;
  Arc arc;
  Side side = Side::inside;  ///< Of the far bound, or `inside` if both are.
  double support = 0;        ///< What the arc adds, which may be infinite.
  double weight = 0;         ///< ∫ (|w| + error) dt
};

/// Σ ∫ max v u dt over the u in the box and the v within error of w. No bound is left out.
struct BoxSupport {
  double near = 0;   ///< From all but the leaks.
  double error = 0;  ///< The part of `near` that the errors add.
  std::vector<Leak> leaks;

  [[nodiscard]] double total() const;
};

/// w is exactly 0 for the `silent` controls. A bound on √r u past `far` makes a Leak, which changes
/// only how the sum is itemised.
BoxSupport box_support(const AdjointEnclosure& enclosure, const ControlMask& silent,
                       const Vector& far);

}  // namespace rachford
