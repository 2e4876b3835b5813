#pragma once

#include "engines/elements/mesh.hpp"

namespace rachford {

/// What to expect at first of the controls without weight that act on no state. Their prices may be
/// all of the cost, or 1e12 times that.
enum class Slacks { used, idle };

/// A control of this many times its size is near the far bound that stands in for a missing one.
inline constexpr double near_stand_in = far_limit / 100;

/// Whether there are such controls, beside others.
bool has_slacks(const QuadraticModel& model);

/// Keeps the Scales near the sizes of the solution, whatever the user's units.
class Scaler {
 public:
  /// Starts from the sizes of the plant's own model.
  Scaler(const QuadraticModel& model, const std::vector<Element>& elements,
         Slacks slacks = Slacks::used);

  [[nodiscard]] const Scales& scales() const { return scales_; }
  /// Takes the sizes of a program's solution. True if they are far from those that it was solved
  /// with.
  bool adopt(const Program& program, const Mesh& mesh);
  /// Takes the sizes of a like problem's answer, of which some may be 0.
  void inherit(const Scales& sizes);
  /// Whether an answer's cost is too far below the least scale for the programs to resolve it.
  [[nodiscard]] bool hides(double cost) const;
  void lower_cost_floor();
  /// False if the price can go no higher.
  bool raise_penalty();
  /// Whether the solution has run off along a direction in which the cost only falls.
  [[nodiscard]] bool has_run_off(const Program& program) const;

  /// A control that has done so, where neither a weight nor a bound holds it: it has reached
  /// the far bound that stands in for its missing one, and `times` its likely size.
  [[nodiscard]] std::optional<Index> runaway_control(const Program& program, const Mesh& mesh,
                                                     double times) const;

 private:
  const QuadraticModel& model_;
  Vector prices_;  // mean_prices()
  Scales scales_;
  Scales first_;   // From the data alone.
  Scales floors_;  // A solution that bounds hold at 0 must not drag the sizes after it.
};

/// The sizes of the optimum without inequalities on intervals.
Scales free_scales(const QuadraticModel& model);

}  // namespace rachford
