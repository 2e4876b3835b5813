#pragma once

#include <vector>

#include "qp/cones/cone.hpp"

namespace rachford {

/// sign × row ≤ bound, or = bound, for a row of about unit size. It may be violated at a penalty
/// per unit, so every program has an interior, however its rows repeat or contradict each other.
struct RowLimit {
  Index row = 0;
  double sign = 1, bound = 0;
  bool equal = false;
  double penalty = 0;
  /// Its share of the barrier. On a graded mesh, equal shares would bend the central path at each
  /// width in turn.
  double share = 1;
  /// The bound gives way by this much per unit of the multiplier, so that an excess e costs
  /// e² / (2 compliance).
  double compliance = 0;
};

/// The nonnegative orthant. A limit's multiplier λ lies between 0, or −penalty for an equality, and
/// the penalty. The slack s and the violation v belong to those two ends:
///
///     sign × row − bound − compliance λ = v − s,
///    s (λ − least) = μ share,     v (penalty − λ) = μ share.
class ElasticLimits final : public Cone {
 public:
  /// An array with an entry for each limit. `below` and `above` are λ's distances from its ends.
  enum Array : Index {
    sign,
    bound,
    share,
    compliance,
    overshoot,
    multiplier,
    below,
    above,
    slack,
    violation,
    over_below,
    over_above,
    over_slack,
    over_violation,
    weight,
    force,
    first_direction
  };
  /// The arrays of a direction, from its first on: the products that it aims at, and its steps.
  enum Part : Index {
    slack_aim,
    violation_aim,
    multiplier_step,
    slack_step,
    violation_step,
    parts
  };

  /// Starts cold, for a cost of unit size.
  explicit ElasticLimits(const std::vector<RowLimit>& limits);
  /// Starts from a point's rows, and a multiplier for each limit. A product that lies below its
  /// share of `complementarity` is lifted to that, keeping the difference of its two factors.
  void start_from(const Vector& rows, const Vector& multipliers, double complementarity);

  [[nodiscard]] auto multipliers() const { return arrays_.col(multiplier).head(count_); }
  /// sign × row − bound − compliance λ, at the last measure().
  [[nodiscard]] auto excesses() const { return arrays_.col(overshoot).head(count_); }

  /// λ / s, over the limit's part of all shares.
  [[nodiscard]] double pressure(Index i) const {
    return arrays_(i, below) / arrays_(i, slack) * degree_ / (2 * arrays_(i, share));
  }
  /// Whether a limit's violation is far beyond its slack, and so more than the barrier leaves.
  [[nodiscard]] bool pays_penalty(Index i) const {
    return arrays_(i, violation) > 10 * arrays_(i, slack);
  }

  [[nodiscard]] double complementarity() const override { return complementarity_; }
  [[nodiscard]] double degree() const override { return degree_; }
  double measure(const Vector& rows) override;
  void add_multipliers(Vector& multipliers) const override;
  void add_barrier_weights(Vector& weights) override;

  void predict(Vector& forces) override { correct(0, 0, forces); }
  void correct(double mu, double trust, Vector& forces) override;
  void recentre(double mu, Lengths length, Vector& forces) override;
  Lengths follow(const Vector& row_steps) override;
  void keep() override { std::swap(kept_, trial_); }
  [[nodiscard]] double complementarity_at(Lengths length) const override;
  void advance(Lengths length) override;
  [[nodiscard]] bool can_absorb(const Vector& row_steps) const override;
  void absorb(const Vector& row_steps) override;

 private:
  void add_forces(Vector& forces) const;
  void sum_products();

  Index count_;
  std::vector<Index> rows_;
  Matrix arrays_;  // Padded with limits that have no share, slack or violation.
  Index kept_ = first_direction, trial_ = Index{first_direction} + parts;
  double complementarity_ = 0, degree_ = 0;
};

}  // namespace rachford
