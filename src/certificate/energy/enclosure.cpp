#include "certificate/energy/enclosure.hpp"

namespace rachford {

AdjointEnclosure::AdjointEnclosure(const AdjointSpace& space, AdjointBasis adjoint)
    : flow_(space.flow()),
      adjoint_(std::move(adjoint)),
      p_errors_(space.model().states(), flow_.pieces().size()),
      z_errors_(space.model().controls(), flow_.pieces().size()),
      z_terms_(z_errors_.rows(), z_errors_.cols()) {
  for (std::size_t k = 0; k < flow_.segments().size(); ++k) {
    const Segment& segment = flow_.segments()[k];
    const Matrix gains = space.model().peaks_in(*segment.cell).b().transpose();
    const Matrix misfits = space.model().misfit_in(*segment.cell).b().transpose();
    const Vector error = p_error(k);
    const Vector size = p(k).cwiseAbs() + error;
    for (std::size_t j = segment.first_piece; j < segment.end_piece; ++j) {
      const Piece& piece = flow_.pieces()[j];
      const Matrix& peaks = piece.data->peaks;
      const Vector terms = peaks.transpose() * size;
      const Vector root_r = piece.data->root_r.colwise().minCoeff();
      p_errors_.col(j) = flow_.error_on(piece).transpose() * size + peaks.transpose() * error;
      z_errors_.col(j) = (gains * p_errors_.col(j) + misfits * terms).cwiseQuotient(root_r);
      z_terms_.col(j) = (gains * terms).cwiseQuotient(root_r);
    }
  }
}

legendre::Polynomial AdjointEnclosure::z(std::size_t piece, Index control) const {
  const Piece& where = flow_.pieces()[piece];
  return where.data->gain.middleRows(control * legendre::terms, legendre::terms) * p(where.segment);
}

}  // namespace rachford
