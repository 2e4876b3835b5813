#pragma once

#include <functional>
#include <vector>

#include "algebra/nodes.hpp"

namespace rachford {

/// A matrix at the Gauss nodes of a piece.
struct MatrixAtNodes {
  struct Entry {
    Index row, column;
    legendre::Polynomial values;
  };

  Matrix constant;  ///< With 0 where it varies.
  std::vector<Entry> varying = {};

  /// The largest magnitude of each entry.
  [[nodiscard]] Matrix peaks() const;
};

/// x' = A(t) x + f(t) across one piece, by collocation at its Gauss nodes. Several solutions lie
/// side by side, each with a column for every state.
class PieceFlow {
 public:
  /// Up to this many time constants, the collocation is solved by Picard's iteration, whose terms
  /// then stay below 5. It takes only products, so zeros by structure stay exact.
  static constexpr double short_piece = 3;

  /// `rate` is fastest_rate() of A.
  PieceFlow(MatrixAtNodes a, double width, double rate);

  /// Returns x at the nodes, and moves `state` from the start of the piece to its end.
  Nodes cross(Matrix& state, const Nodes& forcing) const;

 private:
  void add_slopes(const Nodes& x, Nodes& slopes) const;

  MatrixAtNodes a_;
  double width_;
  std::function<void(Eigen::Ref<Matrix>)> solve_;  // Only for a long piece.
};

/// About the spectral radius of |A|, which no choice of units changes. Rates far below 1 / `width`
/// are not told apart.
double fastest_rate(const Matrix& magnitudes, double width);

}  // namespace rachford
