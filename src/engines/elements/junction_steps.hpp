#pragma once

#include "engines/elements/aims.hpp"
#include "engines/elements/arc_solve.hpp"

namespace rachford {

/// Shares of the horizon. A jump's window, which misplaces the jump by its square, must have two
/// distinct ends, and an arc that has not closed must be clear of a window.
inline constexpr double jump_window = 10 * same_time, vanished = 10 * jump_window;
/// A right guess takes four to seven passes over the junctions, and each change of it three more.
inline constexpr int max_sweeps = 14;
/// A multiplier below minus this has the wrong sign, and an excess above it is a violation.
inline constexpr double noticeable = 1e-9;
/// The nearest that a junction may come to another knot, as a share of an element's width.
inline constexpr double crowded = 0.2;

/// One step of Newton's method on an active set, from the sweep under it. The steps need no
/// Jacobian, since a misplaced junction changes the rest of the solution only at second order.
class JunctionStep {
 public:
  /// All must outlive this. `width` is that of a usual element.
  JunctionStep(const QuadraticModel& model, const std::vector<Element>& elements,
               const Scales& scales, const ArcSolution& sweep, ActiveSet& active, double width)
      : model_(model),
        elements_(elements),
        scales_(scales),
        sweep_(sweep),
        held_(active),
        active_(active),
        duration_(elements.back().end),
        width_(width) {}

  /// Changes the active set. False if it can't go on. `last_move` is the step before's moved().
  bool take(double last_move);

  /// The furthest that a junction has moved.
  [[nodiscard]] double moved() const { return moved_; }
  /// Whether one has come or gone.
  [[nodiscard]] bool has_changed() const { return changed_; }
  /// The active set of the sweep.
  [[nodiscard]] const ActiveSet& held() const { return held_; }

 private:
  /// By at most half an element, and no further than the breaks of `stretch`.
  void move(const Contact& stretch, double& time, double step);

  // The controls, in junction_steps.cpp.
  [[nodiscard]] bool is_window(Index element) const {
    return elements_[element].width() < 2 * jump_window * duration_;
  }
  [[nodiscard]] bool keeps_bounds() const;
  void update_modes(Index control);
  [[nodiscard]] double slope_of_rows(Index control, Index element, bool is_end) const;
  void move_jump(Index control, std::size_t span);
  void drop_closed_spans(Index control);
  void update_points();

  // The other rows, in contact_steps.cpp.
  bool move_contacts();
  [[nodiscard]] bool is_flat_after(std::size_t index) const;
  void move_arc(std::size_t index, Contact& arc);
  void leave_break(Contact& arc, Index knot, bool is_entry);
  bool move_touch(Contact& arc, Index knot, double multiplier);
  [[nodiscard]] double step_at(const Contact& arc, Index knot, bool is_entry) const;
  [[nodiscard]] std::optional<double> follow_jump(double time) const;
  void release_arcs();
  [[nodiscard]] std::pair<double, double> negative_part(std::size_t index, int order) const;
  bool open_at_jump(Contact& arc, double peak_time);
  void add_violated(Index element, Index row, double sign);

  const QuadraticModel& model_;
  const std::vector<Element>& elements_;
  const Scales& scales_;
  const ArcSolution& sweep_;
  const ActiveSet held_;
  ActiveSet& active_;
  std::vector<std::vector<std::size_t>> arcs_on_;  // Each element, where a control may jump.
  double duration_, width_, moved_ = 0;
  bool changed_ = false, overshot_ = false;
};

}  // namespace rachford
