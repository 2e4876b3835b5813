#pragma once

#include <array>
#include <vector>

#include "engines/elements/scales.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// Where a control lies, ascending. Under a fuel cost, its sign matters where it is free.
enum class Mode { lower, negative, zero, positive, upper };

[[nodiscard]] inline bool is_free(Mode mode) {
  return mode == Mode::negative || mode == Mode::positive;
}

/// A stretch of time that a control spends in one mode. It lasts until the next one begins.
struct ModeSpan {
  double begin = 0;
  Mode mode = Mode::positive;
  /// Whether it begins with a jump that is free to move. Then the switching function's slope over
  /// the jump's height, and the mean of the values on either side.
  bool jumps = false;
  double stiffness = 0, middle = 0;
};
using Modes = std::vector<ModeSpan>;

/// What one Bernstein coefficient of a control and of its multiplier call for.
struct ControlTick {
  double value, multiplier;
  Mode mode;
  double depth;  ///< How far z is from another mode.
};

/// The optimality condition of one control on one element: with m the density of the multipliers of
/// its bounds and its fuel, the mode is that of z = u + compliance × m.
class ControlLaw {
 public:
  ControlLaw(const QuadraticModel& model, const Element& element, Index control,
             const Scales& scales);

  /// 1 / r, or for a control that may jump, what makes the usual u and m alike.
  [[nodiscard]] double compliance() const { return compliance_; }
  /// The control in a mode that is not free.
  [[nodiscard]] legendre::Polynomial level(Mode mode) const;
  /// The fuel's price in a free mode.
  [[nodiscard]] legendre::Polynomial price(Mode mode) const;
  /// The free mode that a jump passes through.
  [[nodiscard]] Mode between(Mode before, Mode after) const;

  /// The mode at ξ, and how far z is from another.
  [[nodiscard]] std::pair<Mode, double> mode_at(double xi, double z) const;
  /// From a pair, in which this is the element of that index.
  [[nodiscard]] std::array<ControlTick, control_terms> ticks(const Witness& pair,
                                                             Index index) const;
  /// Appends the ξ at which z changes its mode.
  void append_changes(const legendre::Polynomial& z, std::vector<double>& places) const;

 private:
  const Element& element_;
  Index control_;
  double compliance_;
  Mode least_free_;
  std::vector<std::pair<legendre::Polynomial, Mode>> thresholds_;  // Each with the mode above it.
};

/// A step of the semismooth Newton method: the modes that a control and its multiplier call for.
/// `controls` and `densities` hold Legendre coefficients, with a column for each element. A span in
/// which z stays within `noise` of the control's size from another mode is left out.
Modes modes_called_for(const QuadraticModel& model, const std::vector<Element>& elements,
                       const Scales& scales, Index control, const Matrix& controls,
                       const Matrix& densities, double noise);

}  // namespace rachford
