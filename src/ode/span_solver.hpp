#pragma once

#include <memory>
#include <vector>

#include "ode/equations.hpp"
#include "ode/picard.hpp"
#include "ode/plan.hpp"

namespace rachford {

/// An interval of one cell, on which one polynomial resolves the state and the adjoint.
struct Stride {
  const Cell* cell = nullptr;
  double back = 0;  ///< From its end to the cell's.
  double width = 0;
  double rate = 0;     ///< The spectral radius of A.
  bool rings = false;  ///< As in a Leg.

  [[nodiscard]] double depth() const { return rate * width; }
};

/// While this lives, CVODES repeats whatever Picard's iteration solves in this thread, and
/// must agree with it.
class SecondOpinion {
 public:
  SecondOpinion();
  ~SecondOpinion();
  SecondOpinion(const SecondOpinion&) = delete;
  SecondOpinion& operator=(const SecondOpinion&) = delete;
};

/// Solves the state or the adjoint equation on one stride: by a polynomial whose defect bounds its
/// error, or else by CVODES.
class SpanSolver {
 public:
  /// `model` must outlive this.
  explicit SpanSolver(const Model& model);
  ~SpanSolver();
  SpanSolver(const SpanSolver&) = delete;
  SpanSolver& operator=(const SpanSolver&) = delete;

  /// Cuts the `width` that ends `back` before the cell's end into strides, ascending in time. Where
  /// it is stiff, they are graded into the boundary layers at both ends.
  void append_strides(const Cell& cell, double back, double width, std::vector<Stride>& strides);
  /// The largest real part of A's eigenvalues in the cells that it has cut.
  [[nodiscard]] double growth() const { return growth_; }

  /// `a` and `forcing` are at the stride's nodes. The result is valid until the next call. Throws
  /// IntegrationError.
  const LocalSolution& solve(Direction direction, const Stride& stride, const NodeMatrix& a,
                             const NodesView& forcing, const Vector& start);
  /// What that result may be off by beside its error, which is a share of its sizes: its rounding,
  /// or CVODES's error by the model of error_model.hpp.
  [[nodiscard]] double relative_error() const { return relative_error_; }

 private:
  class ForcedOde;

  void integrate(Direction direction, const Stride& stride, const NodeMatrix& a,
                 const NodesView& forcing, const Vector& start, LocalSolution& solution);

  const Model& model_;
  Picard picard_;
  LocalSolution solution_;
  double relative_error_ = 0;
  const Cell* cell_ = nullptr;  // Of the spectrum.
  Spectrum spectrum_;
  double rate_ = 0, growth_ = -infinity;
  std::unique_ptr<Integrator> integrator_;
};

}  // namespace rachford
