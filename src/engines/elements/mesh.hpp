#pragma once

#include <vector>

#include "engines/elements/element_maker.hpp"
#include "engines/elements/program.hpp"

namespace rachford {

/// The e-folds of growth that an element may hold. It then loses at most a digit.
inline constexpr double element_growth = 2.5;

/// How many elements of at most `depth` time constants a cell needs, how many keep the plant's
/// growth on each modest, and how many its lightly damped modes need.
struct CellDemand {
  double for_speed = 0, for_growth = 0, for_ringing = 0;
};
std::vector<CellDemand> cell_demands(const Model& plant, double depth);

/// What an element's maps, stages and factors take.
double bytes_per_element(const QuadraticModel& model, int terms = control_terms);
/// What the first mesh takes, with room to refine it. Throws InputError if the plant grows too fast
/// for any mesh.
double refined_mesh_bytes(const QuadraticModel& model);

/// Knots that differ by less than this share of the horizon differ by rounding.
inline constexpr double coincident = 1e-13;

/// Adds the times that are further than a share of the horizon from each knot. Both ascend.
std::vector<double> joined(const std::vector<double>& knots, const std::vector<double>& times,
                           double within = coincident);

/// The elements, and the bounds that are in play on each.
class Mesh {
 public:
  /// `give` is empty, or 2 × rows: how far to loosen each lower and each upper bound. Throws
  /// InputError if the plant grows too fast for any mesh.
  explicit Mesh(const QuadraticModel& model, Matrix give = {});

  [[nodiscard]] const std::vector<Element>& elements() const { return elements_; }
  [[nodiscard]] const WorkingSet& working() const { return working_; }
  /// False once memory and time allow no more elements.
  [[nodiscard]] bool has_room() const;

  /// Whether the controls are constant on each element. A mesh starts so on the steps of held data,
  /// where that may be exact.
  [[nodiscard]] bool is_stepwise() const { return elements_[0].terms() == 1; }
  /// False if it was not stepwise.
  bool raise_degree();

  /// Per bound and element, the least slack that a program's solution leaves, over the row's size.
  [[nodiscard]] Matrix slacks(const Program& program, Hold hold, const Scales& scales) const;
  [[nodiscard]] static bool is_feasible(const Matrix& slacks);
  /// If a bound out of play is violated, brings it and all that are near into play, and returns the
  /// worst such violation; otherwise 0. Bounds stay in play: on a narrow element the outer control
  /// would swing far past one that was left out.
  double admit(const Matrix& slacks);
  void admit_near(const Matrix& slacks);

  /// 0 and each element's end.
  [[nodiscard]] std::vector<double> knots() const;
  /// The element that holds an elapsed time; the later one at a knot.
  [[nodiscard]] Index element_at(double elapsed) const;
  /// Takes other knots, which must include the cells' ends. A new element has the bounds in play of
  /// those that it overlaps, and its controls are free.
  void recut(const std::vector<double>& knots);
  /// Adds knots, which must ascend. False if none was far enough from the others.
  bool refine(const std::vector<double>& cuts);
  /// To come back to.
  using Layout = std::pair<std::vector<Element>, WorkingSet>;
  [[nodiscard]] Layout layout() const { return {elements_, working_}; }
  void restore(Layout layout) { std::tie(elements_, working_) = std::move(layout); }
  /// Has the programs hold a control at a level, if a polynomial can follow that.
  void hold(Index element, Index control, Level level);
  void release_controls() {
    for (Element& element : elements_) element.levels.clear();
  }
  void turn(Index element, std::vector<Matrix> turns) {
    elements_[element].turns = std::move(turns);
  }
  /// Takes the bounds of the states out of play where the slack is over `ample`.
  void dismiss_beyond(const Matrix& slacks, double ample);

 private:
  Element make(double begin, double end, int terms = control_terms);

  const QuadraticModel& model_;
  Matrix give_;
  ElementMaker maker_;
  std::vector<Element> elements_;
  WorkingSet working_;
};

}  // namespace rachford
