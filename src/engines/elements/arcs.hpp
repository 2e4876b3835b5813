#pragma once

#include <vector>

#include "engines/elements/control_modes.hpp"
#include "engines/elements/program.hpp"

namespace rachford {

/// Where one bound of a row other than a control is active, between two breaks. A touch has `from`
/// = `to`.
struct Contact {
  Index row = 0;
  double sign = 1;  ///< 1 for the upper bound, and −1 for the lower.
  double from = 0, to = 0;
  double earliest = 0, latest = 0;  ///< Those breaks.
  int order = 0;                    ///< How often the row must be differentiated to show u.
  /// At a touch, its multiplier over the row's curvature, both in the units of the programs.
  double stiffness = 0;

  [[nodiscard]] bool is_touch() const { return from == to; }
  [[nodiscard]] bool is_inside(double time) const { return time > earliest && time < latest; }
};

/// A guess at the active set.
struct ActiveSet {
  std::vector<Modes> modes;  ///< Of each control.
  std::vector<Contact> arcs;
  std::vector<double>
      point_signs;       ///< For each row at one time, the sign of its active bound, or 0.
  double cost_size = 0;  ///< That of the pair which it was read from, or 0.
  /// The knots that its smooth parts are known to need, beside those of the first mesh.
  std::vector<double> cuts = {};
};

/// A row of a higher order has no arcs with regular ends, but only touches.
inline constexpr int max_arc_order = 2;

/// How a row sees u at a time: through the derivative of this order, with these weights.
struct RowGain {
  int order = 0;
  Vector weights;
};
RowGain gain_of(const QuadraticModel& model, Index row, double elapsed);

/// A touch of no row, for its breaks.
Contact stretch_around(const QuadraticModel& model, double elapsed);
/// An arc or a touch about a time, with its breaks and its order.
Contact arc_near(const QuadraticModel& model, Index row, double sign, double elapsed);

/// From an inner program that need only be near its solution, and its `pair` with the outer one.

ActiveSet read_active_set(const QuadraticModel& model, const std::vector<Element>& elements,
                          const Scales& scales, const Program& inner, const Witness& pair);

/// Sorts the arcs, and joins those of one bound that meet. True if any did.
bool join_arcs(std::vector<Contact>& arcs, double within);

}  // namespace rachford
