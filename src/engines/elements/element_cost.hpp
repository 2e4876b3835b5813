#pragma once

#include "algebra/panel.hpp"
#include "engines/elements/node_data.hpp"

namespace rachford {

/// ½ ∫ |L (z − reference)|² over an element, where LᵀL is the weight on z = (x, u), reduced to a
/// triangle in the element's variables.
class ElementSquares {
 public:
  /// `roots` holds L at each node, or once. `states` is the map to x from controls of `terms`
  /// coefficients.
  ElementSquares(std::vector<Matrix> roots, double width, const Matrix& states, int terms);
  ElementSquares(const ElementSquares&) = delete;
  ElementSquares& operator=(const ElementSquares&) = delete;

  /// Square, or without rows if nothing is weighed.
  [[nodiscard]] Matrix triangle() const;
  /// For variables of 0, z − reference has the coefficients `apart`. The integral is then
  /// ½ |triangle variables + offset|² + rest. Returns those two.
  [[nodiscard]] std::pair<Vector, double> offsets(const Matrix& apart) const;

 private:
  /// Adds what one entry of z, with these series as columns, gives to the samples of L z.
  void add_samples(Index entry, const MatrixView& series, Eigen::Ref<Matrix> samples) const;

  std::vector<Matrix> roots_;
  double width_;
  Index rank_ = 0;
  Index samples_;  // Of each entry of L z: its coefficients, or where L varies its nodes.
  Vector storage_;
  StackedQr qr_;
  bool has_reflections_ = false;
};

}  // namespace rachford
