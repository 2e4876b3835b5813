#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "model/large_plant.hpp"
#include "model/parts.hpp"
#include "ode/galerkin.hpp"

namespace rachford {

/// A large plant as its conditions see it. With P_j the adjoint that starts from condition j,
///
///     y_j = P_j · x   obeys   y_j' = P_j · (B u + c),   and the condition is y_j(tf) = e_j.
///
/// That is a problem with one state for each condition, and with the same optimal control. Nothing
/// is left out of the plant. The errors of P become the misfit of the small model's data, which
/// every verdict on it counts.
class Condensation {
 public:
  /// The stacked P_j between two elapsed times, with a column per Legendre coefficient.
  struct Stretch {
    double begin = 0, end = 0;
    Matrix series;
  };

  /// Collective. Throws InputError. `plant` must outlive this.
  Condensation(MPI_Comm comm, const LargePlant& plant);

  [[nodiscard]] const LargePlant& plant() const { return plant_; }
  [[nodiscard]] const std::shared_ptr<const Model>& model() const { return model_; }
  [[nodiscard]] const std::vector<Part>& parts() const { return parts_; }
  /// y(t0)
  [[nodiscard]] const Vector& start() const { return start_; }

  /// Ascending in time. Only rank 0 has them.
  [[nodiscard]] const std::vector<Stretch>& adjoints() const { return adjoints_; }
  /// n × q: P just after t0, and a bound on its error.
  [[nodiscard]] const Matrix& first_adjoints() const { return first_; }
  [[nodiscard]] const Matrix& first_errors() const { return first_errors_; }
  /// The largest error of any P_j, over its peak.
  [[nodiscard]] double error() const { return error_; }
  /// The most that any P_j has grown.
  [[nodiscard]] double growth() const { return growth_; }

  [[nodiscard]] const Pencil& pencil() const { return *pencil_; }
  /// It still holds the adjoints' factorisations.
  [[nodiscard]] Galerkin& stepper() { return *stepper_; }

 private:
  void integrate(GivenInput& input);
  void record(GalerkinPiece& piece, double begin, double end, GivenInput& input);
  void complete(GivenInput& input);

  MPI_Comm comm_;
  const LargePlant& plant_;
  std::optional<Pencil> pencil_;
  std::optional<Galerkin> stepper_;
  std::vector<Stretch> adjoints_;
  Matrix sources_;  // [B c x0]
  Matrix misfits_;  // q × (m + 2): the most that P_j times a source has erred so far.
  Matrix first_, first_errors_;
  Vector start_;
  double error_ = 0, growth_ = 1;
  std::shared_ptr<const Model> model_;
  std::vector<Part> parts_;
};

}  // namespace rachford
