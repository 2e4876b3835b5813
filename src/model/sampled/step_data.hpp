#pragma once

#include <vector>

#include "model/fit/fit.hpp"
#include "model/sampled/step.hpp"

namespace rachford {

/// The values of a SampledForm at the nodes of a piece, or at one time.
class NodeValues {
 public:
  /// `values` has a row for each node, and a column for each of the form's slots.
  NodeValues(const SampledForm& form, Matrix values, Vector shares)
      : varying(std::move(values)), weights(std::move(shares)), form_(form) {}
  /// At the Gauss nodes of [begin, begin + width] in a cell.
  NodeValues(const SampledForm& form, const Cell& cell, double begin, double width);
  /// At one time in a cell, with a weight of 1.
  NodeValues(const SampledForm& form, const Cell& cell, double elapsed);

  [[nodiscard]] Index count() const { return weights.size(); }
  /// The column of `varying` that holds a slot, or −1.
  [[nodiscard]] Index column_of(Index slot) const;
  [[nodiscard]] bool is_zero(Index slot) const {
    return form_.constants[slot] == 0 && column_of(slot) < 0;
  }
  /// A slot at each node.
  [[nodiscard]] Vector of(Index slot) const;
  /// A vector of the form, with a row for each node.
  [[nodiscard]] Matrix of(const SampledForm::Block& block) const;
  /// All values at one node.
  [[nodiscard]] Vector at(Index node) const;
  /// Whether any entry of a block differs between the nodes.
  [[nodiscard]] bool varies(const SampledForm::Block& block) const;
  /// Some columns of the form's [B A]. Only for Gauss nodes.
  [[nodiscard]] MatrixAtNodes plant(Index first, Index columns) const;
  /// A row's value at each node without its offset, as a map of z. `states` is the map from (u, x)
  /// to each state's values in turn.
  [[nodiscard]] Matrix row_map(Index row, const Matrix& states) const;
  /// A row's value at each node for z = 0, where the states are `drift`.
  [[nodiscard]] Vector row_offset(Index row, const MatrixView& drift) const;

  Matrix varying;
  Vector weights;  ///< They sum to the piece's width.

 private:
  const SampledForm& form_;
};

/// The pieces of a held step between two times at which the data may change their polynomials.
struct StepCell {
  const Cell* cell;
  double begin, end;  ///< From the step's start.
};

/// Cuts a step's cells into pieces, and sets their flows and `states`. Returns the state at the
/// step's end, and puts that at the start of each cell in `starts`, as maps of (u, x).
Matrix grade_pieces(const SampledForm& form, double step_begin, const std::vector<StepCell>& cells,
                    StepShape& shape, std::vector<Matrix>& starts);

}  // namespace rachford
