#pragma once

#include "engines/splitting/stepwise.hpp"
#include "ode/equations.hpp"

namespace rachford {

/// The paper's projector, P_𝒜(v) = v − Bᵀp / r. Each call has CVODES drive the state equation with
/// v to see what it misses, and then solve the adjoint equation that corrects the miss. Each rank
/// covers the segments that hold its nodes.
class ShootingProjector : public AffineProjector {
 public:
  explicit ShootingProjector(const Discretisation& discretisation);
  Vector project(GridVector& v) override;

 private:
  /// The state that this rank's part of the input leads to at a segment's end, from rest.
  Vector shoot_state(const Segment& segment, const Vector& input, const Matrix& norms);
  /// Writes the segment's part of the piecewise vector of Bᵀp / r.
  void shoot_adjoint(const Segment& segment, Vector p, Vector& correction);

  const Discretisation& discretisation_;
  const AdjointSpace& space_;
  const double* input_ = nullptr;  // The coefficients of v on the current piece.
  double width_ = 0;
  StateOde state_ode_;
  AdjointOde adjoint_ode_;
  Integrator integrator_;
};

}  // namespace rachford
