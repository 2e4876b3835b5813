#pragma once

#include <vector>

#include "engines/elements/mesh.hpp"

namespace rachford {

/// The junctions of a schedule, on their way to their places. A jump is given a window, in which
/// its control is free. A program then tells, by the control's integral there, where in the window
/// the jump belongs, with an error of the order of the window's square. So the windows close in a
/// few passes.
class Windows {
 public:
  /// The schedule was read from the mesh as it is. The model and the mesh must outlive this.
  Windows(const QuadraticModel& model, Mesh& mesh, const Schedule& schedule);

  /// Opens each window to its junction's doubt. The mesh is to have the `added` knots too.
  void open(const std::vector<double>& added);
  /// Cuts the mesh at the junctions, or around them, and holds the controls at their levels in
  /// between. False if there is no window.
  bool cut(bool with_windows);
  /// Takes the jumps from a program on the mesh with windows. False once all have closed.
  bool move_jumps(const Program& inner);

  /// Counts a failure against each junction beside a marked element. After two, it is left as the
  /// first mesh had it.
  void strike(const std::vector<bool>& marked);
  /// Leaves the ends of all free arcs so.
  void give_up_free_arcs();

 private:
  struct Junction {
    Index control;
    std::size_t phase;  ///< The one that it begins.
    double window;      ///< Half its width.
    bool at_free_arc;
    bool was_inside = false;  ///< Whether a window has held it yet.
    int strikes = 0;

    [[nodiscard]] bool is_fitted() const { return strikes < 2; }
  };
  struct Reading {
    double time;  ///< Where a step between the values beside the window has the control's integral.
    bool ripples = false;  ///< Whether a free arc beside it does.
  };

  [[nodiscard]] const Phase& phase_of(const Junction& junction) const {
    return schedule_[junction.control][junction.phase];
  }
  [[nodiscard]] double time_of(const Junction& junction) const { return phase_of(junction).begin; }

  /// The times of the same control's junctions on either side, or the horizon's ends.
  [[nodiscard]] std::pair<double, double> neighbours(const Junction& junction) const;
  [[nodiscard]] double room_of(const Junction& junction) const;
  [[nodiscard]] double limited(const Junction& junction, double window) const;
  [[nodiscard]] bool ends_a_cell(double knot) const;
  [[nodiscard]] std::vector<double> cleared_knots() const;
  void hold_levels(bool with_windows);
  [[nodiscard]] Reading read(const Junction& junction, const Program& inner) const;

  const QuadraticModel& model_;
  Mesh& mesh_;
  double duration_;
  std::vector<double> first_knots_;
  Schedule first_, schedule_;
  std::vector<double> knots_;        // All but those of the junctions.
  std::vector<Junction> junctions_;  // By control, and then by time.
};

}  // namespace rachford
