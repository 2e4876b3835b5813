#pragma once

#include <vector>

#include "adjoint/space.hpp"

namespace rachford {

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
  [[nodiscard]] const std::vector<Arc>& arcs(std::size_t piece, Index control) const {
    return arcs_[space_->offset(piece, control) / legendre::terms];
  }

  /// How far w keeps the box from the controls that meet the conditions.
  struct Separation {
    /// (pairing − ∫ Σ max(w lower, w upper)) / ‖w / r‖, a lower bound on their distance.
    double margin = 0;
    /// The norm of the part of w / r that points at no bound, over ‖w / r‖. The margin leaves it
    /// out, so it is a proof only against controls of norm below margin / leak.
    double leak = 0;
    /// The largest such norm for one control, over that control's potential. A weak but unbounded
    /// control leaks little, and could still do the job.
    double leak_share = 0;
  };
  /// `pairing` is ⟨w / r, u⟩ for the u that meet the conditions.
  [[nodiscard]] Separation separation(double pairing) const;

 private:
  const AdjointSpace* space_;
  Vector dual_, moments_, energies_;
  Matrix piece_norms_;
  std::vector<std::vector<Arc>> arcs_;
};

}  // namespace rachford
