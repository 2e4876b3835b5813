#pragma once

#include <vector>

#include "algebra/matrix.hpp"
#include "rachford/problem.hpp"

namespace rachford {

/// Σ_j E_j x(t_j) = e, in the order x0, xf, e, waypoints.
struct Conditions {
  /// The rows of one E_j that are not zero.
  struct Block {
    double elapsed = 0;
    std::vector<Index> rows;
    Matrix weights;  ///< rows.size() × n
  };

  std::vector<Block> blocks;  ///< Ascending in time. The first is at t0 and the last at tf.
  Vector e;
  Vector row_scale;  ///< What each row was divided by.

  explicit Conditions(const Problem& problem);
  [[nodiscard]] Index count() const { return e.size(); }

  /// Rewrites the rows for the states x_i / scale_i, with unit length.
  void rescale(const Vector& scale);

  /// Which rows speak of x(t0) alone, as positions in blocks.front().
  [[nodiscard]] std::vector<Index> initial_rows() const;
};

}  // namespace rachford
