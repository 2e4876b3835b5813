#include "adjoint/control.hpp"

#include <cmath>
#include <utility>
#include "runtime/watch.hpp"

namespace rachford {

namespace {

/// The share of its piece that z takes from one bound to the other, by its slope at ξ.
double ramp_share(const legendre::Polynomial& z, const Box& box, double xi) {
  constexpr double step = 1e-6;
  const double slope =
      (legendre::evaluate(z, xi + step) - legendre::evaluate(z, xi - step)) / (2 * step);
  return std::min(step, legendre::evaluate(box.upper - box.lower, xi) / std::abs(slope) / 2);
}

}  // namespace

legendre::Square FreeArc::sampler() const {
  static const legendre::Polynomial roots = legendre::tables().weights.cwiseSqrt();
  return legendre::basis_on(arc.from, arc.to, std::sqrt(share) * roots);
}

ClippedControl::ClippedControl(const AdjointSpace& space, Vector dual)
    : space_(&space),
      dual_(std::move(dual)),
      moments_(dual_.size()),
      energies_(Vector::Zero(space.model().controls())),
      piece_norms_(space.model().controls(), space.flow().pieces().size()) {
  const Index blocks = dual_.size() / legendre::terms;
  arcs_.reserve(2 * blocks + 4);
  first_arcs_.reserve(blocks + 1);
  first_arcs_.push_back(0);
  Clipped v;
  const std::vector<Piece>& pieces = space.flow().pieces();
  for (std::size_t j = 0; j < pieces.size(); ++j) {
    if (j % 64 == 63 || energies_.size() > 16) pulse();
    for (Index i = 0; i < energies_.size(); ++i) {
      clip(z(j, i), pieces[j].data->boxes[i], v);
      moments_.segment<legendre::terms>(space.offset(j, i)) =
          std::sqrt(pieces[j].width()) * v.moments;
      energies_[i] += pieces[j].width() * v.square / 2;
      piece_norms_(i, static_cast<Index>(j)) = std::sqrt(pieces[j].width() * v.square);
      arcs_.insert(arcs_.end(), v.arcs.begin(), v.arcs.end());
      first_arcs_.push_back(arcs_.size());
    }
  }
}

std::vector<FreeArc> ClippedControl::free_arcs() const {
  // Its ends are good to rounding, so the slope tells the width of a narrower ramp better.
  constexpr double narrow = 1e-9;
  std::vector<FreeArc> found;
  found.reserve(arcs_.size());
  const std::vector<Piece>& pieces = space_->flow().pieces();
  for (std::size_t j = 0; j < pieces.size(); ++j) {
    for (Index i = 0; i < energies_.size(); ++i) {
      const Arc* last = nullptr;  // The latest arc that is not a narrow ramp.
      const std::span<const Arc> all = arcs(j, i);
      for (const Arc& arc : all) {
        const bool inside = arc.side == Side::inside;
        const bool inner = last != nullptr && &arc != &all.back();
        if (inside && inner && arc.to - arc.from < narrow) continue;
        if (inside) {
          found.push_back({j, i, arc, (arc.to - arc.from) / 2});
        } else if (last != nullptr && last->side != Side::inside && last->side != arc.side) {
          const double share = ramp_share(z(j, i), pieces[j].data->boxes[i], arc.from);
          found.push_back({j, i, {last->to, arc.from, Side::inside}, share});
        }
        last = &arc;
      }
    }
  }
  return found;
}

legendre::Polynomial ClippedControl::z(std::size_t piece, Index control) const {
  return dual_.segment<legendre::terms>(space_->offset(piece, control)) /
         std::sqrt(space_->flow().pieces()[piece].width());
}

}  // namespace rachford
