#pragma once

#include <vector>

#include "adjoint/space.hpp"

namespace rachford {

/// One adjoint on the whole horizon, with a local bound on its error.
class AdjointEnclosure {
 public:
  /// `adjoint` has one column.
  AdjointEnclosure(const AdjointSpace& space, AdjointBasis adjoint);

  [[nodiscard]] const Flow& flow() const { return flow_; }
  /// p at the end of a segment, and its error.
  [[nodiscard]] Vector p(std::size_t segment) const { return rows(adjoint_.columns, segment); }
  [[nodiscard]] Vector p_error(std::size_t segment) const { return rows(adjoint_.errors, segment); }
  /// The most that p errs by on a piece.
  [[nodiscard]] Vector p_error_on(std::size_t piece) const { return p_errors_.col(piece); }

  /// w / √r on a piece, and the most that it errs by there. That is 0 where no chain of nonzero
  /// entries leads from the control to a condition of the adjoint.
  [[nodiscard]] legendre::Polynomial z(std::size_t piece, Index control) const;
  [[nodiscard]] double z_error(std::size_t piece, Index control) const {
    return z_errors_(control, piece);
  }
  /// What |z| would be if nothing cancelled.
  [[nodiscard]] double z_terms(std::size_t piece, Index control) const {
    return z_terms_(control, piece);
  }

 private:
  [[nodiscard]] Vector rows(const Matrix& stacked, std::size_t segment) const {
    const Index n = flow_.model().states();
    return stacked.col(0).segment(static_cast<Index>(segment) * n, n);
  }

  const Flow& flow_;
  AdjointBasis adjoint_;
  Matrix p_errors_, z_errors_, z_terms_;
};

}  // namespace rachford
