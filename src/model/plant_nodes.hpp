#pragma once

#include "algebra/nodes.hpp"
#include "model/model.hpp"

namespace rachford {

/// The varying entries at the nodes of the `width` that ends `back` before the cell's end.
void sample_varying(const Cell& cell, double back, double width, NodesRef values);

/// What each may be off by: the fit's error, and its rounding at its size on the whole cell.
Vector errors_of_varying(const Cell& cell);

/// For each entry that varies, 1 more than its column among those; and 0 for the rest.
Coefficients sources_of(const Model& model);

/// The plant's data at the nodes of one interval, in the model's units.
struct PlantNodes {
  NodeMatrix a, b;
  NodeVector c, r, lower, upper;

  explicit PlantNodes(const Model& model) : PlantNodes(model.constants(), sources_of(model)) {}
  /// From sample_varying(), whose values must stay as they are.
  void update(const NodesView& varying);

 private:
  PlantNodes(const Coefficients& constants, const Coefficients& sources);
};

}  // namespace rachford
