#pragma once

#include <vector>

#include "adjoint/control.hpp"
#include "certificate/common/witness_form.hpp"
#include "certificate/energy/enclosure.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// A witness laid out on the certificate's own segments, in the model's units.
class Answer {
 public:
  /// The witness's knots must be among the space's.
  Answer(const AdjointSpace& space, const Witness& witness);
  /// With the control that clipping the spectral vector `unclipped` gives, whatever the adjoint.
  Answer(const AdjointSpace& space, const Witness& witness, std::optional<Vector> unclipped);

  [[nodiscard]] const AdjointSpace& space() const { return space_; }
  /// Stacked; see Coupling.
  [[nodiscard]] const Vector& adjoint() const { return adjoint_; }
  [[nodiscard]] Vector adjoint_at_end(std::size_t segment) const;
  [[nodiscard]] const ClippedControl& control() const { return control_; }
  /// What integration may add to w / √r on a piece, from the p at its segment's end.
  [[nodiscard]] double z_error(std::size_t piece, Index control) const {
    if (!enclosure_)
      enclosure_.emplace(space_, AdjointBasis{adjoint_, Vector::Zero(adjoint_.size())});
    return enclosure_->z_error(piece, control);
  }

  /// The witness's state at a knot. Knots that it doesn't have are not anchored.
  [[nodiscard]] bool is_anchored(Index knot) const { return anchored_[knot]; }
  [[nodiscard]] const Matrix& states() const { return states_; }

  /// What p misses of its own continuation, jumps and transversality, over its size or `least`.
  [[nodiscard]] double adjoint_defect(double least = 0) const;
  /// Σ_j E_j x(t_j) − e for states at the knots.
  [[nodiscard]] Vector condition_misses(const Matrix& states) const;

 private:
  Vector lay_out(const Witness& witness);

  const AdjointSpace& space_;
  std::vector<bool> anchored_;
  Matrix states_;
  Matrix jumps_;  // E_kᵀ ν at each knot.
  Vector adjoint_;
  ClippedControl control_;
  mutable std::optional<AdjointEnclosure> enclosure_;  // Found when it is first asked for.
};

}  // namespace rachford
