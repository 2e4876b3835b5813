#pragma once

#include "model/plant_nodes.hpp"
#include "model/quadratic_model.hpp"
#include "model/terms/scalar_term.hpp"

namespace rachford {

/// RunningTerms at the nodes of one interval, beside its plant.
class TermNodes {
 public:
  /// `model` must outlive this.
  explicit TermNodes(const QuadraticModel& model);

  /// From sample_varying(), whose values must stay as they are.
  void update(const Cell& cell, const NodesView& varying);
  /// errors_of_varying() in that cell. It is empty if they are all 0.
  [[nodiscard]] const Vector& errors() const { return errors_; }

  PlantNodes plant;
  NodeMatrix h, weights;
  NodeVector reference, price, fuel, lower, upper;

 private:
  TermNodes(const QuadraticModel& model, const RunningTerms& constants,
            const RunningTerms& sources);

  const QuadraticModel& model_;
  const Cell* cell_ = nullptr;
  Vector errors_;
  std::vector<bool> holds_;  // Per row, in that cell.
};

}  // namespace rachford
