#pragma once

#include <optional>
#include <vector>

#include "algebra/factor.hpp"
#include "model/quadratic_model.hpp"

namespace rachford {

/// The optimality conditions without inequalities, y' = H y + f for y = (x, p / balance), in the
/// units of the plant's Model. The data must be constant.
struct Hamiltonian {
  explicit Hamiltonian(const QuadraticModel& model);

  Matrix matrix;
  Vector forcing;
  Vector free_control;  ///< u at p = 0.
  double balance = 1;   ///< It gives the two couplings of x and p one size.
  double rate = 0;      ///< About the spectral radius of H.
};

/// Its two-point problem on equal elements, factored once. The solutions that meet the first end's
/// conditions are kept orthonormal from knot to knot, so growth does no harm.
class TwoPointProblem {
 public:
  struct Trajectory {
    Matrix knots;        ///< y, with a column per knot.
    Matrix series;       ///< The elements' y, stacked, with a column per Legendre coefficient.
    Vector multipliers;  ///< In the model's units.
  };

  /// Both must outlive this.
  TwoPointProblem(const QuadraticModel& model, const Hamiltonian& hamiltonian, Index elements);

  /// With `extra` added to the controls. It is stacked like Trajectory::series. The targets are
  /// those that the model has now.
  [[nodiscard]] Trajectory solve(const Matrix& extra) const;

 private:
  [[nodiscard]] Matrix series_from(Matrix sides) const;
  /// The same where every entry of the sides has one `shape` in time, times `sizes`.
  [[nodiscard]] Matrix series_from(Matrix sizes, Vector shape) const;

  const Model& plant_;
  const Hamiltonian& hamiltonian_;
  Index n_, elements_;
  double width_;
  Matrix increment_;  // exp(H width) − I
  std::vector<Matrix> bases_, triangles_;
  Matrix onto_start_;  // Takes the first end's targets to a state that meets them.
  std::optional<RankRevealingQr> first_rows_, last_system_;
  Matrix last_rows_;  // The last end's equations, on y.
  Vector terminal_pull_;
};

}  // namespace rachford
