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

ClippedControl::Separation ClippedControl::separation(double pairing) const {
  Vector leaks = Vector::Zero(energies_.size());
  const double size = dual_.norm();
  if (!(size > 0)) return {};
  // A bound a million times further off than any control in play counts as no bound.
  const double reach =
      1e6 * (norm() + std::abs(pairing) / size) / std::sqrt(space_->model().duration());
  const std::vector<Piece>& pieces = space_->flow().pieces();
  for (std::size_t j = 0; j < pieces.size(); ++j) {
    for (Index i = 0; i < energies_.size(); ++i) {
      const Support part = support(z(j, i), pieces[j].data->boxes[i], reach);
      pairing -= pieces[j].width() * part.value;
      leaks[i] += pieces[j].width() * part.leak;
    }
  }
  leaks = leaks.cwiseSqrt() / size;
  // A control with no effect has a potential at the level of rounding.
  const Vector potentials = space_->potentials().cwiseMax(1e-12);
  return {pairing / size, leaks.norm(), peak(leaks.cwiseQuotient(potentials))};
}

}  // namespace rachford
