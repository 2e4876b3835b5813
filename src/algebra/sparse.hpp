#pragma once

#include <complex>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "algebra/matrix.hpp"
#include "rachford/problem.hpp"

namespace rachford {

/// Factors a sparse square matrix, with partial pivoting. The result overwrites a right-hand side
/// with the solution, and is empty if the matrix is singular.
std::function<void(Vector&)> factor_sparse(Index size, std::span<const SparseEntry> entries);

/// A square matrix A of any size and density, for products and for solving with I − shift × A.
class Pencil {
 public:
  /// Overwrites right-hand sides, in turned() coordinates, with the solutions for A or for Aᵀ.
  using Solver = std::function<void(Eigen::MatrixXcd& sides, bool transposed)>;

  Pencil(Index size, std::span<const SparseEntry> entries);
  explicit Pencil(const Matrix& a);
  ~Pencil();
  Pencil(const Pencil&) = delete;
  Pencil& operator=(const Pencil&) = delete;

  [[nodiscard]] Index size() const;
  /// At least the spectral radius.
  [[nodiscard]] double norm() const;
  /// At least the real part of every eigenvalue.
  [[nodiscard]] double growth_rate() const;
  /// Whether a factorisation takes far longer than a solve.
  [[nodiscard]] bool is_costly() const;
  /// About what one Solver holds.
  [[nodiscard]] double bytes() const;

  /// A x or Aᵀ x, from the entries as they were given.
  [[nodiscard]] Matrix times(const MatrixView& x, bool transposed) const;
  /// Takes columns into the coordinates of the Solvers, or back. A dense A is block diagonal in
  /// them if its eigenvectors are well apart, and Hessenberg otherwise.
  void turn(Eigen::Ref<Matrix> x, bool transposed, bool back) const;
  /// The result is valid while this lives. Throws std::runtime_error if the matrix is singular.
  [[nodiscard]] Solver factor(std::complex<double> shift) const;

 private:
  class Data;
  std::unique_ptr<Data> data_;
};

}  // namespace rachford
