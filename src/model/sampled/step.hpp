#pragma once

#include <memory>
#include <vector>

#include "model/sampled/piece_flow.hpp"
#include "model/sampled/sampled_form.hpp"

namespace rachford {

/// Where a term's rows begin among those of a step or of a piece.
struct TermRows {
  Index term = 0, row = 0;
  double weight = 1;  ///< For a flat term, how long it holds; 1 at one time or on a discrete step.
};

/// A stretch of a held step on which the states are polynomials.
struct PieceShape {
  double begin = 0, width = 0;  ///< From the step's start.
  std::size_t cell = 0;         ///< Which of the step's cells of data it lies in.
  std::shared_ptr<const PieceFlow> flow;
  Matrix states;  ///< From (u, x) at the step's start to each state's values at the nodes in turn.
  std::vector<TermRows> paths;  ///< The terms that hold here and are not flat.
  Matrix rows;                  ///< From z to each of their rows' Legendre coefficients in turn.
  Matrix row_sizes;             ///< The largest weight of each row on each entry of z.

  [[nodiscard]] double offset_at(double xi) const { return begin + (1 + xi) / 2 * width; }
  [[nodiscard]] auto map_of(Index row) const {
    return rows.middleRows<legendre::terms>(row * legendre::terms);
  }
};

/// The series of head + ‖entries‖₂, from those of a piece's rows. Near the norm's apex it is rough.
inline legendre::Polynomial value_series(const Nodes& series, Index row, Index entries) {
  if (entries == 0) return series.col(row);
  const Nodes values =
      legendre::tables().to_values.lazyProduct(series.middleCols(row + 1, entries));
  return series.col(row) + legendre::interpolate(values.rowwise().norm());
}

struct CostFactors;

/// The matrices of one step, which act on z at its start. The last stage, at tf, has no next state.
struct StepShape {
  Matrix transition, root, rows;  ///< Row i of the triangular `root` belongs to the part of z_i.
  Matrix transition_sizes, root_sizes, row_sizes;  ///< Their magnitudes.
  /// The flat terms, and each other hard one as it is at the step's start.
  std::vector<TermRows> flats;
  std::vector<PieceShape> pieces;  ///< None for a discrete step.
  std::shared_ptr<const CostFactors> factors;
  double error = 0;  ///< What the maps may miss, next to their terms.
};

/// What the data add to a PieceShape.
struct HeldPiece {
  Nodes data;   ///< The Legendre coefficients of the form's varying values.
  Nodes drift;  ///< The states at the nodes for z = 0.
  Nodes offsets, lower, upper, penalty, squared;  ///< Legendre coefficients, per row.
};

/// The next state is transition z + drift. The cost is ½ |root z + misfit|² + price · z, and per
/// part `rest` and `paid`. A flat row is rows z + constants.
struct SampleStep {
  std::shared_ptr<const StepShape> shape;
  Vector drift, misfit, price;
  Vector rest, paid;
  Vector references;  ///< Per entry of z, the size of what a weight pulls it towards.
  Vector constants, lower, upper;
  Vector penalty, squared;  ///< Integrated over the step.
  std::vector<HeldPiece> pieces;
  Vector data;       ///< The form's varying values at the start.
  double error = 0;  ///< The shape's, and that of the data's fit.

  /// Sets `series` to the Legendre coefficients of a piece's rows.
  void rows_on(std::size_t piece, const Eigen::Ref<const Vector>& z, Nodes& series) const {
    series = pieces[piece].offsets;
    Vector::Map(series.data(), series.size()).noalias() += shape->pieces[piece].rows * z;
  }
};

}  // namespace rachford
