#pragma once

#include <functional>

#include "engines/elements/node_data.hpp"

namespace rachford {

/// The powers Aᵏ [B I] of a constant plant, which serve elements of any width.
class PlantPowers {
 public:
  explicit PlantPowers(const Coefficients& plant);

  /// How many of them give the response over a width to rounding, or 0 if their series would
  /// cancel.
  int count_for(double width);
  /// A row for each, of A over `norm`.
  [[nodiscard]] auto first(int count) const { return powers_.topRows(count); }

  const double norm;

 private:
  Matrix unit_, last_, powers_;
  std::vector<double> norms_;
};

/// x on an element by Galerkin's method, which is Gauss collocation for constant data. With K the
/// integration of a series over a unit width, x = x(0) + width K (A x + B u + c). All is in the
/// model's units, where the pivots make sense, and each state has state_terms coefficients in turn.
class ElementResponse {
 public:
  /// For controls of `terms` coefficients. `powers` are those of a plant that is constant here, or
  /// null.
  ElementResponse(const NodeData& data, double width, int terms, PlantPowers* powers);

  /// The map from the controls' coefficients and the state at the start. Only once.
  [[nodiscard]] Matrix release_linear() { return std::move(linear_); }
  /// What a drift with these coefficients adds.
  [[nodiscard]] Vector to_drift(const Matrix& drift) const;

 private:
  void sum_series(const PlantPowers& powers, Index controls, int terms);
  void solve_system(const NodeData& data, int terms);

  double width_;
  int series_terms_;
  Matrix a_, linear_;
  std::function<void(Eigen::Ref<Matrix>)> solve_;
};

}  // namespace rachford
