#pragma once

#include <span>
#include <vector>

#include "adjoint/space.hpp"

namespace rachford {

/// Where a control is off its bounds, and so follows w.
struct FreeArc {
  std::size_t piece = 0;
  Index control = 0;
  Arc arc;
  double share = 0;  ///< Of the piece. A steep ramp has one even where its ends round to one time.

  /// Takes the piece's part of a spectral vector to values at the arc's nodes, weighted so that
  /// their dot product is the integral over the arc.
  [[nodiscard]] legendre::Square sampler() const;
};

/// The control u = clip(w / r) of a dual function, with its exact switching times.
class ClippedControl {
 public:
  /// `dual` is the spectral vector of w / r.
  ClippedControl(const AdjointSpace& space, Vector dual);

  [[nodiscard]] const Vector& dual() const { return dual_; }
  /// The spectral vector of u's projection on the pieces' polynomials.
  [[nodiscard]] const Vector& moments() const { return moments_; }
  /// ∫ r_i u_i² / 2
  [[nodiscard]] const Vector& energies() const { return energies_; }
  /// The norm of each control on each piece, one column per piece.
  [[nodiscard]] const Matrix& piece_norms() const { return piece_norms_; }
  /// ‖u‖
  [[nodiscard]] double norm() const { return std::sqrt(2 * energies_.sum()); }
  /// ∫ ϑ(w), the conjugate of the cost on the box.
  [[nodiscard]] double conjugate() const { return dual_.dot(moments_) - energies_.sum(); }

  /// w / √r on a piece.
  [[nodiscard]] legendre::Polynomial z(std::size_t piece, Index control) const;
  [[nodiscard]] std::span<const Arc> arcs(std::size_t piece, Index control) const {
    const Index block = space_->offset(piece, control) / legendre::terms;
    return {arcs_.data() + first_arcs_[block], arcs_.data() + first_arcs_[block + 1]};
  }
  [[nodiscard]] std::vector<FreeArc> free_arcs() const;

 private:
  const AdjointSpace* space_;
  Vector dual_, moments_, energies_;
  Matrix piece_norms_;
  std::vector<Arc> arcs_;
  std::vector<std::size_t> first_arcs_;  // For each control of each piece, and then their count.
};

}  // namespace rachford
