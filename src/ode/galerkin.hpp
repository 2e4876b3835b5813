#pragma once

#include <functional>

#include "ode/galerkin_step.hpp"

namespace rachford {

/// One or more solutions, stacked, over one step. Matrices have a column per Legendre coefficient.
struct GalerkinPiece {
  double from = 0, to = 0;
  Matrix series;
  /// What `series` misses of its equations, solved for and carried along from the start. It is a
  /// sample of the rounding error, as the plant has magnified it.
  Matrix error;
  /// Per row, a bound on what the polynomial leaves out.
  Vector truncation;
};

/// GalerkinPiece::error is as rough as the rounding that it measures. The true error is taken to be
/// at most this many times as large; tests/ode/galerkin_test.cpp holds that against closed forms.
inline constexpr double sampled_error_margin = 4;

/// What is integrated, and how far it has come.
struct GalerkinRun {
  Vector y;  ///< One or more solutions, stacked.
  /// A step's last terms are within this share of each entry's size. That is its peak so far, but
  /// at least `floor_share` of its solution's peak, and at least `least_sizes`.
  double tolerance = 0, floor_share = 0;
  Vector least_sizes;
  bool transposed = false;  ///< For y' = Aᵀy.
  /// The Legendre coefficients of f on an interval, if there is an f.
  std::function<Matrix(double from, double to)> forcing = {};
  double ceiling = infinity;  ///< It stops early once an entry exceeds this.
  Vector error = Vector::Zero(y.size());
  Vector peaks = Vector::Zero(y.size());
};

/// y' = A y + f(t) for a constant A of any size and stiffness, by the discontinuous Galerkin method
/// of degree 19. It is stable for every decaying mode, so steps grow once a mode has died out.
/// Their widths come from one ladder, and share their factorisations.
class Galerkin {
 public:
  /// `horizon` is one of the ladder's widths. `pencil` must outlive this.
  Galerkin(MPI_Comm comm, const Pencil& pencil, double horizon);

  /// Collective. A step damps a mode that it doesn't resolve, and its error with it. That is right
  /// only for a mode that decays. So from now on, steps are no wider than those of a trial run that
  /// starts with every mode at full size.
  void keep_lasting_modes(double horizon);

  /// Collective, and the same on every rank. f must be smooth between the two times. `visit` gets
  /// each step, and may be collective. Throws IntegrationError.
  void advance(GalerkinRun& run, double from, double to,
               const std::function<void(GalerkinPiece&)>& visit);

 private:
  void cover(GalerkinRun& run, double from, double to, double unit, double count,
             const std::function<void(GalerkinPiece&)>& visit);
  double attempt(const GalerkinRun& run, double width, bool forced, GalerkinPiece& piece);

  MPI_Comm comm_;
  const Pencil& pencil_;
  GalerkinSystem system_;
  double ratio_, unit_, widest_ = infinity;
};

}  // namespace rachford
