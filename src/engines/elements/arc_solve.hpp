#pragma once

#include <optional>

#include "engines/elements/arcs.hpp"
#include "engines/elements/row_series.hpp"

namespace rachford {

/// The optimum under an active set's equalities alone.
struct ArcSolution {
  Expansion expansion;
  /// Each arc's first element, and the one after its last.
  std::vector<std::pair<Index, Index>> places;
  /// Of each touch or each arc's entry, and of each row at one time. Those of the touches and the
  /// rows are positive if the guess was right.
  Vector touch_multipliers, point_multipliers;
  /// For each arc, the multiplier ν of its row's derivative, as a series on each of its elements.
  /// The row's own has the density (−d/dt)^q ν.
  std::vector<Matrix> arc_multipliers;
  /// For each arc, whether it ends with the horizon, where no condition fixes its row.
  std::vector<bool> ends_freely;
  Matrix densities;  ///< Those of ControlLaw, laid out like the controls.
  /// For each control, the first element of each of its spans.
  std::vector<std::vector<Index>> firsts;
  double cost_size = 0;
  bool is_consistent = false;  ///< Whether the equalities hold.
};

/// One Riccati sweep. On an arc of order q it holds the row's q-th derivative, and the lower ones
/// at the entry. A jump that may move needs a narrow element after it. There its control is a free
/// constant, which acts as the impulse [u] δ of a shift by δ.
class ArcSweep {
 public:
  /// The elements must have knots at the ends of the arcs, and stay as they are while this is used.
  ArcSweep(const QuadraticModel& model, const std::vector<Element>& elements, const Scales& scales,
           ActiveSet active, Work& work, std::span<const BoundShift> shifts = {});

  [[nodiscard]] const ActiveSet& active() const { return active_; }
  [[nodiscard]] const ArcSolution& solution() const { return solution_; }
  [[nodiscard]] const Transcription& transcription() const { return transcription_; }
  /// With the multipliers of the rows themselves. They are right if the plant and the rows are
  /// constant on the arcs of the second order, and no equality follows from the others.
  [[nodiscard]] Witness witness() const;

 private:
  struct Row {
    Transcription::Place place;
    double target, weight;
  };

  /// What one control does on one element.
  struct Stance {
    Mode mode = Mode::positive;
    const ModeSpan* jump = nullptr;  ///< If the element is its window.
    double stiffness = 0;
    std::size_t first_row = 0;
    /// Its level, or where it is free its fuel's price.
    ControlSeries value = ControlSeries::Zero();
  };

  void place_modes();
  void free_a_control(const Contact& arc, Index k);
  void hold_controls();
  void hold(const Contact& arc, Index k, const Matrix& functionals, double weight);
  void hold_arc(const Contact& arc, Index k, bool is_entry);
  void hold_touch(const Contact& arc, Index knot);
  void hold_point(Index place, double sign);
  void sweep(Work& work);
  void read_controls();
  [[nodiscard]] bool is_at_end(const Contact& touch, Index knot) const;
  [[nodiscard]] double size_of(const PointRow& row) const;
  [[nodiscard]] double usual_width() const;

  // In arc_witness.cpp.
  void add_arc(std::size_t index, Witness& witness) const;
  void mend_atom(const Contact& arc, Index knot, Witness& witness) const;

  const QuadraticModel& model_;
  const std::vector<Element>& elements_;
  const Scales& scales_;
  const ActiveSet active_;
  std::span<const BoundShift> shifts_;
  Transcription transcription_;
  std::optional<QpPoint> point_;
  std::vector<Row> rows_;
  Vector multipliers_;                        // Of those, and a 0 after them.
  std::vector<std::vector<Stance>> stances_;  // By the element, and then the control.
  ArcSolution solution_;
};

}  // namespace rachford
