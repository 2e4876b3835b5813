#pragma once

#include <cstdint>
#include <vector>

#include "qp/cones/cone.hpp"
#include "qp/riccati.hpp"

namespace rachford {

enum class QpStatus {
  solved,   ///< The complementarity and the residuals are within their tolerances.
  rounded,  ///< The complementarity is, and rounding keeps a residual above its own.
  stalled,  ///< The steps have become too short, or are not finite.
  max_steps,
};

/// Mehrotra's primal-dual method with Gondzio's correctors, for an OcpQp whose cost and rows
/// are of about unit size. It can go on from where it stopped, and no step allocates.
class InteriorPoint {
 public:
  struct Settings {
    /// The likely size of each variable, by which the residuals are weighed.
    Vector sizes;
    /// For a row on which the cost has no curvature, one of the usual size; or empty. Shares of it
    /// damp the steps, which rounding alone would otherwise make long.
    Vector row_damping = {};
    /// Whether a limit has only one side, so that its barrier pushes a free start without end.
    bool has_open_side = false;
  };

  /// Starts from the cones as they are. They and `qp` must outlive this.
  InteriorPoint(const OcpQp& qp, std::vector<Cone*> cones, Settings settings, QpPoint start);

  /// Steps until the complementarity is at most `tolerance`, and all but `remainder` of the first
  /// residuals is gone.
  QpStatus approach(double tolerance, double remainder);
  /// Steps until the dual residual too is at most `tolerance`, and the rows hold to rounding.
  /// Neither function may follow.
  QpStatus finish(double tolerance);

  [[nodiscard]] const QpPoint& point() const { return point_; }
  [[nodiscard]] const Vector& gradient() const { return residuals_.gradient; }
  [[nodiscard]] double complementarity() const;
  /// The most that a slack differs from what its row leaves, or a state from its transition.
  [[nodiscard]] double primal_residual() const;
  /// Σ |gradient| × size, over the variables that are free.
  [[nodiscard]] double dual_residual() const;
  /// How many factorisations it has taken.
  [[nodiscard]] std::int64_t steps() const { return steps_; }

 private:
  template <typename Done>
  QpStatus iterate(double tolerance, double precise_below, const Done& done);
  /// Aims at no less than `least` for the complementarity. Returns the step's length.
  double take_step(double least, bool is_precise);
  template <typename AddForces>
  Lengths try_direction(bool sharp, const AddForces& add_forces);
  void keep_direction();
  void ease_start_damping();
  void factor(double row_damping, double start_damping, Riccati::Method method);
  void evaluate();
  void refine();

  const OcpQp& qp_;
  std::vector<Cone*> cones_;
  Settings settings_;
  Riccati riccati_;
  QpPoint point_;
  QpResiduals residuals_;
  Riccati::Step kept_, trial_;
  Vector rows_, multipliers_, weights_, forces_;

  double barrier_damping_, start_damping_ = 0;
  double slack_residual_ = 0;
  double remainder_ = 1;  // The share of the first residuals that the steps have left.
  double length_ = 0;     // Of the last step.
  int short_steps_ = 0;
  std::int64_t steps_ = 0;
};

}  // namespace rachford
