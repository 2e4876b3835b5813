#pragma once

#include <memory>
#include <vector>

#include "engines/sampled/step_scales.hpp"
#include "qp/active_set.hpp"

namespace rachford {

/// A sampled problem as an OcpQp in the user's units, with its hard terms held at a witness's
/// atoms, and its soft ones summed over the Gauss nodes of the witness's densities. For a discrete
/// plant that is the problem itself. A stage's controls are a slack for each norm with a squared
/// penalty or an integral, and then u.
class StepProgram {
 public:
  /// The rows of one term at one time, or other rows that the methods need.
  struct Node {
    enum Kind { flat, atom, gauss, bend, damping };

    Kind kind;
    Index stage, term;
    Index source;               ///< Its first flat row, its atom, its density, or its control.
    Index rows = 1, point = 0;  ///< `point` counts a density's Gauss nodes.
    Index row = 0, slack = -1;  ///< The slack's own row, for its sign, follows the term's.
    double share = 1;           ///< Of the step, for a Gauss node.
  };

  /// With `bends`, each atom inside a piece also brings the curvature η y'² / 2|y''| of its row's
  /// maximum, for a step of Newton's method on its time.
  StepProgram(std::shared_ptr<const SampledModel> model, const SampledWitness& witness, bool bends);

  /// Whether its matrices are also those of another model and witness.
  [[nodiscard]] bool serves(const SampledModel& model, const SampledWitness& witness) const;
  /// Sets the vectors, the point and the multipliers.
  void load(const SampledCase& problem, const SampledWitness& witness, const StepScales& scales);
  /// Puts the point and the multipliers in the witness that was loaded.
  void store(SampledWitness& witness) const;

  [[nodiscard]] const SampledModel& model() const { return *model_; }
  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }

 private:
  std::vector<OcpQp::StageSize> lay_out(const SampledWitness& witness, bool bends);
  void fill_stage(Index k, Index slacks);
  void fill_rows(const Node& node, const SampledWitness& witness);
  void load_stage(Index k);
  void load_bounds(const Node& node, const SampledWitness& witness);
  void load_slack(const Node& node, double penalty, double squared);
  void load_scales(const StepScales& scales);
  void load_multipliers(const Node& node, const SampledWitness& witness);

  std::shared_ptr<const SampledModel> model_;
  std::vector<Node> nodes_;
  bool is_plain_, is_loaded_ = false;
  int scales_version_ = -1;

 public:
  OcpQp qp;
  /// For a norm, `upper` has the bounds of its cone, as SecondOrderCones takes them.
  RowCosts costs;
  QpPoint point;
  Vector multipliers;
  /// The likely size of each row and of each variable, and the scale of their parts' costs.
  Vector row_sizes, row_costs, sizes, variable_costs;
};

}  // namespace rachford
