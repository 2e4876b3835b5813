#pragma once

#include <vector>

#include "algebra/factor.hpp"

namespace rachford {

/// One element's part of a quadratic program, in its variables z = (controls, state at its start):
/// the cost ½ |root z + offset|² + linear · z, the next state transition z + drift, and some rows.
struct Stage {
  Index controls = 0;
  Matrix root, transition, rows;
  Vector offset, linear, drift;
};

/// A block-banded quadratic program. Its last stage has a state alone.
struct Chain {
  std::vector<Stage> stages;
  Index states = 0;
  Vector start;                   ///< The first state, where it is fixed.
  std::vector<Index> free_start;  ///< Its other entries,
  Vector ridge;  ///< and a weight on their steps, in case nothing else settles them.
  /// If set, the quadratic cost only damps the steps, and the program is linear.
  bool proximal = false;
  /// Where each stage's variables and rows begin in one long vector, and the totals.
  std::vector<Index> first_variable, first_row;

  [[nodiscard]] Index size() const { return std::ssize(stages); }
  [[nodiscard]] auto of(Index k, const Vector& z) const {
    return z.segment(first_variable[k], first_variable[k + 1] - first_variable[k]);
  }
  [[nodiscard]] Vector rows_at(const Vector& z) const;
};

struct ChainPoint {
  Vector z;
  Matrix costates;  ///< Column k is the gradient of the cost from stage k on; the first is 0.

  /// At the fixed start, and 0 elsewhere.
  explicit ChainPoint(const Chain& chain);
  void add(double length, const ChainPoint& step);
};

/// What a point misses of stationarity and of the dynamics.
struct ChainResiduals {
  Vector gradient;
  Matrix defects;

  ChainResiduals(const Chain& chain, const ChainPoint& point, const Vector& row_multipliers);
  /// Of the multipliers alone.
  ChainResiduals(const Chain& chain, const Vector& row_multipliers);
};

/// Newton's step for a chain whose rows add ½ Σ weight (row · step − target)² to the cost. It is
/// the Riccati recursion in square roots, so weights may lie 1e15 apart, and unstable plants do no
/// harm.
class Riccati {
 public:
  /// `chain` must outlive this. `damping` multiplies its ridge.
  Riccati(const Chain& chain, const Vector& weights, double damping = 1);
  [[nodiscard]] ChainPoint step(const ChainResiduals& residuals, const Vector& targets) const;

 private:
  /// The stage's triangle is [on_controls coupling; 0 value], and `value` is the root of the
  /// Hessian of the cost from there on.
  struct Factor {
    Qr qr;
    Index controls;
    Matrix value;

    [[nodiscard]] auto on_controls() const { return qr.packed().topLeftCorner(controls, controls); }
    [[nodiscard]] auto coupling() const {
      return qr.packed().block(0, controls, controls, value.cols());
    }
  };

  const Chain& chain_;
  Vector roots_;
  std::vector<Factor> factors_;
  std::optional<Qr> start_;
  Index tallest_ = 0;
};

}  // namespace rachford
