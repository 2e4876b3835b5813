#pragma once

#include <mpi.h>

#include <list>
#include <vector>

#include "algebra/sparse.hpp"

namespace rachford {

/// Takes the Legendre coefficients of y' on [0, 1], as a row, to those of y − y(0). The last one is
/// closed as in the discontinuous Galerkin method, which damps what it can't resolve.
const Matrix& galerkin_integration();

/// The linear system of one step of y' = A y + f, whose unknowns are y's Legendre coefficients:
///
///     Y = sides + width × A Y galerkin_integration().
///
/// Schur's form of that small matrix leaves ten complex solves with I − shift × A. If those are
/// costly, the ranks share them. Factorisations are kept for the widths that were used last.
class GalerkinSystem {
 public:
  /// `pencil` must outlive this.
  GalerkinSystem(MPI_Comm comm, const Pencil& pencil);

  /// Collective. `sides` has a column per coefficient, in which several solutions may be stacked.
  Matrix solve(double width, bool transposed, Matrix sides);
  /// What `series` misses of the system, by products with A alone.
  [[nodiscard]] Matrix residual(double width, bool transposed, const Matrix& sides,
                                const Matrix& series) const;

 private:
  struct Factors {
    double width;
    std::vector<Pencil::Solver> solvers;  ///< Empty for a shift that another rank holds.
  };

  const Factors& factors_for(double width);
  [[nodiscard]] int owner_of(Index shift) const;

  MPI_Comm comm_;
  const Pencil& pencil_;
  int sharers_;
  std::list<Factors> kept_;
};

}  // namespace rachford
