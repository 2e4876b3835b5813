#include "adjoint/control.hpp"

#include <cmath>
#include <utility>

namespace rachford {

using legendre::terms;

ClippedControl::ClippedControl(const AdjointSpace& space, Vector dual)
    : space_(&space),
      dual_(std::move(dual)),
      moments_(dual_.size()),
      energies_(Vector::Zero(space.model().controls())),
      piece_norms_(space.model().controls(), space.flow().pieces().size()) {
  arcs_.reserve(dual_.size() / terms);
  const std::vector<Piece>& pieces = space.flow().pieces();
  for (std::size_t j = 0; j < pieces.size(); ++j) {
    for (Index i = 0; i < energies_.size(); ++i) {
      Clipped v = clip(z(j, i), pieces[j].data->boxes[i]);
      moments_.segment<terms>(space.offset(j, i)) = std::sqrt(pieces[j].width()) * v.moments;
      energies_[i] += pieces[j].width() * v.square / 2;
      piece_norms_(i, static_cast<Index>(j)) = std::sqrt(pieces[j].width() * v.square);
      arcs_.push_back(std::move(v.arcs));
    }
  }
}

legendre::Polynomial ClippedControl::z(std::size_t piece, Index control) const {
  return dual_.segment<terms>(space_->offset(piece, control)) /
         std::sqrt(space_->flow().pieces()[piece].width());
}

}  // namespace rachford
