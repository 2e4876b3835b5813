#pragma once

#include <map>

#include "engines/elements/element.hpp"
#include "engines/elements/element_cost.hpp"
#include "engines/elements/response.hpp"

namespace rachford {

/// Makes elements. Equal ones share their maps, and a varying drift, reference or price changes
/// only the vectors.
class ElementMaker {
 public:
  explicit ElementMaker(const QuadraticModel& model);

  /// The cost leaves out ½ Σ shed_i u_i², which must keep it convex. A maker takes one `shed`
  /// throughout, unless the model's shape varies.
  Element operator()(double begin, double end, int terms = control_terms, const Vector& shed = {});

 private:
  /// The maps for one width, and what it takes to find vectors for them.
  struct Shape {
    double width;
    Vector shed;
    bool is_constant;
    ElementResponse response;
    std::shared_ptr<ElementMaps> maps = std::make_shared<ElementMaps>();
    std::unique_ptr<ElementSquares> squares = {};
  };

  const NodeData& sample(double begin, double end);
  void fit_shape(const NodeData& data, double width, double rounding, int terms,
                 const Vector& shed);
  [[nodiscard]] std::vector<Matrix> roots_of(const NodeData& data, const Vector& shed);
  [[nodiscard]] std::shared_ptr<const ElementVectors> make_vectors(const NodeData& data) const;

  const QuadraticModel& model_;
  Vector scale_;     // Of the states, from the model's units to the user's.
  NodeData single_;  // For an element on which nothing varies.
  std::optional<NodeData> nodes_;
  NodeData shaped_;  // What the last shape was made for, at its first node.
  std::optional<PlantPowers> powers_;
  std::unique_ptr<Shape> shape_;
  std::pair<Matrix, Matrix> rooted_;  // The last weight, and its root.
  /// By the controls' terms and the width, where only bounds vary. Newton's method makes new widths
  /// in every sweep, so this keeps none alive.
  std::map<std::pair<int, double>,
           std::pair<std::weak_ptr<const ElementMaps>, std::weak_ptr<const ElementVectors>>>
      by_width_;
};

}  // namespace rachford
