#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "model/quadratic_model.hpp"
#include "model/schedule.hpp"

namespace rachford {

/// What a polynomial control does on one element, as affine maps of z = (the controls' Legendre
/// coefficients, the state at its start, 1). All is in the user's units.
struct ElementMaps {
  Matrix states;  ///< The state_terms coefficients of each state in turn.
  Matrix end;     ///< The state at the element's end.
  Matrix rows;    ///< The state_terms coefficients of each of the model's rows in turn.
  Matrix root;    ///< The cost is ½ |root z|² + price · z.
  Vector price;
  Matrix weights;  ///< Each row's weights, at their largest.
  bool varies = false;
};

struct Element {
  double begin = 0, end = 0;
  std::shared_ptr<const ElementMaps> maps;
  Matrix lower, upper;  ///< Legendre coefficients, one column per row.
  Matrix fuel = {};     ///< Likewise per control; empty if the problem has none.
  /// Where the programs hold each control; empty if all are free.
  std::vector<Level> levels = {};

  [[nodiscard]] double width() const { return end - begin; }
  /// The Legendre coefficients of a control that is held at a level.
  [[nodiscard]] std::optional<legendre::Polynomial> held(Index control) const;
};

/// Makes elements by Galerkin's method, which is Gauss collocation for constant data. Equal
/// elements share their maps.
class ElementMaker {
 public:
  explicit ElementMaker(const QuadraticModel& model) : model_(model) {}

  /// The cost leaves out ½ Σ shed_i u_i², which must keep it convex. A maker takes one `shed`
  /// throughout, unless the model's shape varies.
  Element operator()(double begin, double end, const Vector& shed = {});

 private:
  const QuadraticModel& model_;
  std::map<double, std::shared_ptr<const ElementMaps>> by_width_;
};

/// Per control, the mean over the horizon of its fuel's weight and its price in size.
Vector mean_prices(const QuadraticModel& model);

/// The data at the Gauss nodes of an interval.
struct NodeData {
  std::vector<Coefficients> plant;
  std::vector<RunningTerms> terms;

  /// With `once`, only at the first.
  NodeData(const QuadraticModel& model, double begin, double end, bool once);
};

}  // namespace rachford
