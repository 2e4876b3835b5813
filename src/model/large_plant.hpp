#pragma once

#include <vector>

#include "algebra/matrix.hpp"
#include "rachford/problem.hpp"

namespace rachford {

/// A checked problem of Scheme::condensed, in states that are divided by `scale` to balance A.
/// Nothing in it has n² entries, unless A has.
struct LargePlant {
  /// Throws InputError. `problem` must have passed validate().
  explicit LargePlant(const Problem& problem);

  [[nodiscard]] Index states() const { return start.size(); }
  [[nodiscard]] Index controls() const { return inputs.cols() - 1; }
  /// The conditions beside x0.
  [[nodiscard]] Index count() const { return targets.size(); }

  std::vector<SparseEntry> a;
  Vector scale, start;
  Matrix inputs;  ///< [B c]
  /// Condition j is start_rows.col(j) · x(t0) + rows.col(j) · x(t0 + elapsed[j]) = targets[j].
  Matrix rows, start_rows;
  Vector elapsed, targets;
  /// Whether a chain of nonzero entries leads to a condition from each column of `inputs`, and in
  /// a last column from the start.
  Eigen::Array<bool, Eigen::Dynamic, Eigen::Dynamic> sees;

  /// The problem in y_j, what condition j would come to if all inputs stopped now. It has the cost,
  /// the bounds and the targets. Its B holds only the pattern, and its start is 0.
  Problem outline;
};

}  // namespace rachford
