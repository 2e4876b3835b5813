#pragma once

#include <span>
#include <vector>

#include "engines/splitting/general/plant_problem.hpp"
#include "engines/splitting/general/row_tile.hpp"

namespace rachford {

/// DR's second proximal map: the least of the elements' cost + ‖(u, y) − a‖² / 2λ, under the
/// dynamics, the conditions and the rows that hold at one time. Each rank works on its own pieces.
///
/// `a` enters by its moments alone. The answer's controls are a plus a polynomial on each piece,
/// and its outputs y are a polynomial. Nothing is kept from one solve to the next.
class PlantMap {
 public:
  /// Legendre coefficients on a piece, with a column for each row of the iterate.
  using Polynomials = Eigen::Matrix<double, control_terms, Eigen::Dynamic>;

  /// Not collective. All must outlive this.
  PlantMap(MPI_Comm comm, const QuadraticModel& model, const PiecedGrid& grid,
           const StageTree& tree, const Scales& scales, double lambda);

  /// Collective. The first weight of each output, and 0 for the controls. Every piece must be
  /// weighed after it.
  [[nodiscard]] Vector first_weights();
  /// Takes the metric from the tiles of a piece. Call problem().factor() after the last.
  void weigh(Index piece, std::span<const RowTile> tiles);
  /// Takes `a` from their moments, for problem().solve(). Returns ∫ a² dt in the first metric.
  double load(Index piece, std::span<const RowTile> tiles);

  /// The polynomials of the answer.
  void polynomials(Index piece, Polynomials& series) const;
  /// The density of the force with which the metric holds each control of the plant, over its
  /// weight; and the polynomial that goes with such a density.
  [[nodiscard]] Matrix pulls(Index piece) const;
  [[nodiscard]] Vector polynomial_for(Index piece, Index control, const Vector& pull) const;
  /// The densities of the outputs' multipliers, after a solve with multipliers.
  [[nodiscard]] Matrix densities(Index piece, std::span<const RowTile> tiles);

  [[nodiscard]] PlantProblem& problem() { return problem_; }
  [[nodiscard]] const PlantProblem& problem() const { return problem_; }
  [[nodiscard]] const QuadraticModel& model() const { return model_; }
  [[nodiscard]] const Scales& scales() const { return scales_; }
  [[nodiscard]] double lambda() const { return lambda_; }

 private:
  /// For a control on a piece, with the moments m of `a`: the plant's coefficients c cost
  /// weight × (½ cᵀ (curvature / λ + share × correction) c − cᵀ to_nodes m / λ).
  struct Sight {
    Matrix to_nodes;  ///< From c to the polynomial that fits the nodes.
    Matrix curvature, correction;
    Matrix moments;  ///< A column for each control.
  };

  [[nodiscard]] Matrix control_rows(Index piece, const Vector& shares, bool is_corrected,
                                    Index more) const;
  [[nodiscard]] double root_on(Index piece, const RowTile& tile) const;

  MPI_Comm comm_;
  const QuadraticModel& model_;
  const PiecedGrid& grid_;
  const StageTree& tree_;
  double lambda_;
  const Scales& scales_;
  PlantProblem problem_;
  std::vector<Sight> sights_;
};

}  // namespace rachford
