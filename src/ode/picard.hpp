#pragma once

#include "model/plant_nodes.hpp"

namespace rachford {

/// y' = A y + f from an interval's start, or −y' = Aᵀy + f from its end.
enum class Direction { forward, backward };

/// A solution on one interval, in the model's units.
struct LocalSolution {
  Nodes series;  ///< Legendre coefficients.
  Vector end;    ///< Where the sweep arrives.
  Vector sizes;  ///< The terms that make up each entry, at which it is rounded.
  Vector error;  ///< A bound on how far the true solution lies from it, rounding aside.
};

/// The |λ| × width up to which 20 terms resolve a solution, also where data multiply it.
inline constexpr double picard_depth = 3;

/// Finds a polynomial that nearly solves a linear equation, by Picard's iteration on its
/// coefficients, and then bounds its error by its defect r = y' − A y − f. The error e obeys
/// |e|' ≤ |A| |e| + |r|, so the bound doesn't depend on how the polynomial was found.
class Picard {
 public:
  /// `model` must outlive this.
  explicit Picard(const Model& model);

  /// `forcing` holds values at the nodes. False if the bound is above transition_error.
  bool solve(Direction direction, const NodeMatrix& a, double width, const NodesView& forcing,
             const Vector& start, LocalSolution& solution);

  /// Raises each size to a share of the largest among the states that A links it to.
  void raise_to(double share, Vector& sizes);

 private:
  void update_slope(const NodeMatrix& a, Op op, const Nodes& series);
  /// Sets the sizes and the defects, and returns the largest of those over its rounding.
  double measure(const NodeMatrix& a, Op op, double width, const Vector& start,
                 LocalSolution& solution);
  /// Sets the error to exp(|A| width) × the defects, by its series.
  void grow_entries(const NodeMatrix& a, Op op, double width, Vector& error);
  /// A bound on the 2-norm of a constant A.
  double norm_of_a();

  const Model& model_;
  std::vector<Index> groups_;
  Nodes forcing_, slope_, used_, values_, product_;
  Vector peaks_, forcing_sizes_, defects_, floors_, largest_, term_, next_;
  double norm_ = -1;
};

}  // namespace rachford
