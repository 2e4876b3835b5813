#pragma once

#include <vector>

#include "engines/elements/program.hpp"

namespace rachford {

/// How many elements of at most `depth` time constants a cell needs, and how many keep the plant's
/// growth on each modest.
struct CellDemand {
  double for_speed = 0, for_growth = 0;
};
std::vector<CellDemand> cell_demands(const Model& plant, double depth);

/// What an element's maps, stages and factors take.
double bytes_per_element(const QuadraticModel& model);

/// The elements, and the bounds that are in play on each.
class Mesh {
 public:
  /// Throws InputError if the plant grows too fast for any mesh.
  explicit Mesh(const QuadraticModel& model);

  [[nodiscard]] const std::vector<Element>& elements() const { return elements_; }
  [[nodiscard]] const WorkingSet& working() const { return working_; }
  /// False once memory and time allow no more elements.
  [[nodiscard]] bool has_room() const;

  /// Per bound and element, the room that a program's solution leaves, over the row's size.
  [[nodiscard]] Matrix room_left(const Program& program, Hold hold, const Scales& scales) const;
  /// If a bound out of play is broken, brings it and all that are near into play, and returns true.
  bool admit(const Matrix& room);
  /// Takes the bounds with plenty of room out of play.
  void dismiss(const Matrix& room);

  /// 0 and each element's end.
  [[nodiscard]] std::vector<double> knots() const;
  /// The element that holds an elapsed time; the later one at a knot.
  [[nodiscard]] Index element_at(double elapsed) const;
  /// Takes other knots, which must include the cells' ends. A new element has the bounds in play of
  /// those that it overlaps, and its controls are free.
  void recut(const std::vector<double>& knots);
  /// Adds cuts, each given as an element and a share of its width, ascending. False if none was
  /// far enough from a knot.
  bool refine(const std::vector<std::pair<Index, double>>& cuts);
  /// Has the programs hold a control at a level, if a polynomial can follow that.
  void hold(Index element, Index control, Level level);

 private:
  void keep_needed_bounds();

  const QuadraticModel& model_;
  ElementMaker make_;
  std::vector<Element> elements_;
  WorkingSet working_;
};

}  // namespace rachford
