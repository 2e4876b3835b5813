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
  /// The rows are mixing × the user's, divided by row_scale. Empty matrices stand for the identity.
  Matrix mixing, unmixing;
  Vector row_scale;

  explicit Conditions(const Problem& problem);
  [[nodiscard]] Index count() const { return e.size(); }

  /// Rewrites the rows for the states x − origin.
  void shift(const Vector& origin);
  /// Rewrites the rows for the states x_i / scale_i, with unit length.
  void rescale(const Vector& scale);

  /// The positions in a block of the rows that speak of no other time.
  [[nodiscard]] std::vector<Index> own_rows(std::size_t block) const;

  [[nodiscard]] Vector user_misses(const Vector& misses) const;
  [[nodiscard]] Vector user_multipliers(const Vector& multipliers) const;
  [[nodiscard]] Vector model_multipliers(const Vector& multipliers) const;
};

}  // namespace rachford
