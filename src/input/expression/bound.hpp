#pragma once

#include <limits>

#include "input/expression/expression.hpp"
#include "input/expression/interval.hpp"

namespace rachford {

/// What one node of an expression does on a cell of time.
struct Bound {
  static constexpr double no_branch = std::numeric_limits<double>::quiet_NaN();
  /// Both branches agree on the whole cell.
  static constexpr double either_branch = std::numeric_limits<double>::max();

  Interval value = {};
  Interval slope = {};  ///< In t. It is entire where the node may jump.
  /// False if the node itself may switch inside the cell.
  bool settled = true;
  /// Which of its smooth branches a settled node is on, such as the k of mod or a table's piece.
  double branch = no_branch;
  double middle = 0;  ///< The value at the cell's midpoint.
};

/// The bound of a node that has operands, from theirs. `offsets` is the cell less its midpoint.
Bound bound_operation(Operation operation, const Bound& a, const Bound& b, const Bound& c,
                      Interval offsets);

/// If `of_time`, the argument is t itself, and a cell that ends on a knot counts as one piece.
Bound bound_table(const Table& table, const Bound& argument, bool of_time);

}  // namespace rachford
