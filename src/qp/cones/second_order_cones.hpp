#pragma once

#include <vector>

#include "qp/cones/cone.hpp"

namespace rachford {

/// s = bounds − rows has ‖s₁‖₂ ≤ s₀, on `size` neighbouring rows of one stage, which are of about
/// unit size. Like a RowLimit it may be violated, at a penalty per unit that is added to s₀.
struct ConeLimit {
  Index row = 0, size = 0;
  double penalty = 0;
  double share = 1;  ///< Of the barrier.
};

/// Second-order cones, in Nesterov and Todd's scaling W, for which W⁻¹ s = W λ. With the Jordan
/// product ∘, its identity e and the violation v, the central path is
///
///     s = bounds − rows + v e,      s ∘ λ = μ share e,      v (penalty − λ₀) = μ share.
///
/// Near the boundary, s₀² − ‖s₁‖² is far below the rounding of s₀². So it is kept beside s, and all
/// that depends on it is worked out along the eigenvectors of W, where nothing cancels.
class SecondOrderCones final : public Cone {
 public:
  /// Starts cold, for a cost of unit size. `bounds` has the entries of each limit in turn.
  SecondOrderCones(const std::vector<ConeLimit>& limits, const Vector& bounds);
  /// Starts from a point's rows, and from multipliers that are laid out like the bounds. Each pair
  /// is centred, to no less than its share of `complementarity`, keeping their difference.
  void start_from(const Vector& rows, const Vector& multipliers, double complementarity);

  [[nodiscard]] Eigen::Map<const Vector> multiplier(Index i) const {
    return entries(cones_[i], dual);
  }
  /// λ · (bounds − rows)
  [[nodiscard]] double pairing(Index i, const Vector& rows) const;
  /// ‖s₁‖ − s₀ without the violation, at the last measure().
  [[nodiscard]] double excess(Index i) const;
  /// Whether a limit's violation is far beyond its slack, and so more than the barrier leaves.
  [[nodiscard]] bool pays_penalty(Index i) const;

  [[nodiscard]] std::vector<RowFrame> frames() const override;
  [[nodiscard]] double complementarity() const override { return complementarity_; }
  [[nodiscard]] double degree() const override { return degree_; }
  double measure(const Vector& rows) override;
  void add_multipliers(Vector& multipliers) const override;
  void add_barrier_weights(Vector& weights) override;

  void predict(Vector& forces) override { correct(0, 0, forces); }
  void correct(double mu, double trust, Vector& forces) override;
  void recentre(double mu, Lengths length, Vector& forces) override;
  Lengths follow(const Vector& row_steps) override;
  void keep() override { kept_ = 1 - kept_; }
  [[nodiscard]] double complementarity_at(Lengths length) const override;
  void advance(Lengths length) override;
  [[nodiscard]] bool can_absorb(const Vector& row_steps) const override;
  void absorb(const Vector& row_steps) override;

 private:
  /// The vectors of each cone. The first four are in the rows' own axes, and the next three along
  /// its frame. The rest are scaled, in axes in which W mixes only the first two entries.
  enum Array : Index {
    bound,
    room,  ///< bounds − rows
    slack,
    dual,
    framed_room,
    weight,
    target,  ///< The step of the rows that would leave λ as it is.
    scaled,  ///< W λ
    work,
    more_work,
    first_direction
  };
  /// Those of a direction, from its first on: the product that it aims at, that divided by the
  /// scaled point, and the steps.
  enum Part : Index { aim, quotient, slack_step, dual_step, parts };

  struct State : ConeLimit {
    Index first = 0, first_axis = 0;
    double slack_det = 1, dual_det = 1;  ///< x₀² − ‖x₁‖²
    double violation = 0, above = 0;     ///< `above` is penalty − λ₀.
    /// The eigenvalues of W: along (1, 1) and (1, −1) in the first two entries, and across.
    double plus = 1, minus = 1, across = 1;
    double cosine = 1, sine = 0;  ///< The frame's turn from those two.
    /// The scaled point's determinant; and the inverses of that, of its head and of `above`.
    double scaled_det = 1;
    double over_det = 1, over_head = 1, over_above = 1;
    /// Per direction.
    double violation_aim[2] = {}, violation_step[2] = {}, head_step[2] = {};
  };

  [[nodiscard]] const double* at(const State& cone, Index array) const {
    return storage_.data() + cone.first + array * cone.size;
  }
  double* at(const State& cone, Index array) {
    return storage_.data() + cone.first + array * cone.size;
  }
  [[nodiscard]] Eigen::Map<const Vector> entries(const State& cone, Index array) const {
    return {at(cone, array), cone.size};
  }
  [[nodiscard]] static Index array_of(int direction, Part part) {
    return Index{first_direction} + direction * Index{parts} + part;
  }

  void scale(State& cone, auto size);
  void add_force(State& cone, auto size, Vector& forces);
  /// Sets `step` to W δλ for a change of the rows along the frame, and returns δλ₀.
  double dual_step_for(const State& cone, auto size, const double* change, double* step) const;
  /// Sets s or λ, and its determinant, from the scaled point.
  void unscale(State& cone, auto size, Array array, const double* point);

  std::vector<State> cones_;
  Vector storage_, axes_;
  mutable Vector scratch_;
  int kept_ = 0;
  double complementarity_ = 0, degree_ = 0;
};

}  // namespace rachford
