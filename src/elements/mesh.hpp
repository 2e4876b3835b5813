#pragma once

#include <vector>

#include "elements/program.hpp"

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

  /// Cuts each element into as many equal parts as `parts` says. False if none could be cut.
  bool refine(const std::vector<int>& parts);

 private:
  const QuadraticModel& model_;
  ElementMaker make_;
  std::vector<Element> elements_;
  WorkingSet working_;
};

}  // namespace rachford
