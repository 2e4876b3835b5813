#pragma once

#include <algorithm>
#include <vector>

#include "qp/ocp_qp.hpp"

namespace rachford {

/// How far to go along a direction: with the variables and the slacks, and with the multipliers.
struct Lengths {
  double primal = 1, dual = 1;

  [[nodiscard]] double least() const { return std::min(primal, dual); }
};

/// A weight that holds a row of unit size to rounding, against a cost of unit size.
inline constexpr double heaviest_weight = 1e15;

/// Gondzio's correctors leave alone a product within this factor of its aim.
inline constexpr double centred_within = 10;

/// Constraints of one kind on the rows of an OcpQp, with their slacks and multipliers. The
/// interior-point method sees them only through this. Every vector has an entry for each row of the
/// program, and no call but frames() may allocate.
///
/// A direction is found in three calls: one that adds its forces, follow() with the rows' steps
/// under those, and keep() unless the one kept before is better.
class Cone {
 public:
  virtual ~Cone() = default;

  /// Where its weights are not diagonal in the rows. add_barrier_weights() sets their axes.
  [[nodiscard]] virtual std::vector<RowFrame> frames() const { return {}; }

  /// The sum of the complementary products, and what that is on the central path at μ = 1.
  [[nodiscard]] virtual double complementarity() const = 0;
  [[nodiscard]] virtual double degree() const = 0;

  /// Takes the rows' values, and returns the most that a slack differs from what they leave.
  virtual double measure(const Vector& rows) = 0;
  virtual void add_multipliers(Vector& multipliers) const = 0;
  /// Adds how each row's multiplier answers a change of the row.
  virtual void add_barrier_weights(Vector& weights) = 0;

  /// Towards products of 0.
  virtual void predict(Vector& forces) = 0;
  /// Towards the central path at μ, less `trust` times the kept direction's second-order terms.
  virtual void correct(double mu, double trust, Vector& forces) = 0;
  /// As the kept direction, and towards μ for the products that it leaves far from that at
  /// `length`.
  virtual void recentre(double mu, Lengths length, Vector& forces) = 0;
  /// Returns the lengths at which the direction leaves the cone.
  virtual Lengths follow(const Vector& row_steps) = 0;
  virtual void keep() = 0;

  /// Along the kept direction.
  [[nodiscard]] virtual double complementarity_at(Lengths length) const = 0;
  virtual void advance(Lengths length) = 0;

  /// Whether the multipliers stay in the cone if they alone answer the rows' steps, by the barrier
  /// weights; and that change.
  [[nodiscard]] virtual bool can_absorb(const Vector& row_steps) const = 0;
  virtual void absorb(const Vector& row_steps) = 0;
};

}  // namespace rachford
