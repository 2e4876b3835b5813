#pragma once

#include <complex>
#include <functional>
#include <optional>
#include <vector>

#include "algebra/matrix.hpp"

// Eigen's decompositions are slow to compile, so they are instantiated once, behind this header.

namespace rachford {

/// A = Q [R; 0], by Householder reflections.
class Qr {
 public:
  explicit Qr(Matrix a);
  /// min(rows, columns) × columns.
  [[nodiscard]] Matrix r() const;
  /// Holds R in its upper triangle, for use without a copy.
  [[nodiscard]] const Matrix& packed() const { return packed_; }
  void apply_q(Matrix& x) const;
  void apply_q_transpose(Eigen::Ref<Matrix> x) const;

 private:
  Matrix packed_;
  Vector scales_;
};

/// The rank-revealing A Π = Q R, cut off at the first pivot that is not above `threshold`.
class RankRevealingQr {
 public:
  RankRevealingQr(const Matrix& a, double threshold);
  [[nodiscard]] Index rank() const { return r_.rows(); }
  /// The kept pivots' magnitudes, descending.
  [[nodiscard]] Vector pivots() const { return r_.diagonal().cwiseAbs(); }
  /// Orthonormal bases of the range, and of its complement.
  [[nodiscard]] Matrix range() const { return q_.leftCols(rank()); }
  [[nodiscard]] Matrix left_null_space() const { return q_.rightCols(q_.cols() - rank()); }
  /// An X with A X = range().
  [[nodiscard]] Matrix right_inverse() const;
  /// The columns of A that were kept, in the order of their pivots.
  [[nodiscard]] std::vector<Index> kept_columns() const {
    return {order_.begin(), order_.begin() + rank()};
  }
  /// One null vector for each other column of A, which is 1 there and 0 at the rest of those.
  [[nodiscard]] Matrix basic_null_space() const;
  /// Orthonormal.
  [[nodiscard]] Matrix null_space() const;
  /// The shortest least-squares solution of A x = b.
  [[nodiscard]] Vector solve(const Vector& b) const;

 private:
  Matrix q_;
  Matrix r_;
  std::vector<Index> order_;
};

/// As RankRevealingQr, for when only the column space's coordinates matter: a tall A is first
/// reduced to its triangle, so range() and left_null_space() say nothing about A.
RankRevealingQr reveal_columns(Matrix a, double threshold);

Matrix solve_upper(const Matrix& r, const Matrix& b);
/// Solves Rᵀ X = B.
Matrix solve_upper_transposed(const Matrix& r, const Matrix& b);

/// Factors A once. The result overwrites a right-hand side with the solution.
std::function<void(Eigen::Ref<Matrix>)> factor_square(const Matrix& a);

/// Reads the lower triangle. Empty unless the matrix is positive definite.
std::optional<Vector> solve_positive_definite(const Matrix& a, const Vector& b);

/// Adds AᵀA to the lower triangle of `sum`.
void add_gram(const MatrixView& a, Matrix& sum);

/// An upper triangular R with RᵀR = AᵀA. Where A is large, and so well conditioned that this is
/// good to 1e-12, it comes from that product, in a quarter of a QR's time.
class Triangle {
 public:
  explicit Triangle(Matrix a);

  [[nodiscard]] const Matrix& r() const { return r_; }
  /// The shortest x with Aᵀ x = b.
  [[nodiscard]] Vector least_norm(const Vector& b) const;

 private:
  Matrix a_, r_;
  std::optional<Qr> qr_;  // If so, a_ has no columns.
};

/// Triangle::r() alone, which spares a copy of A.
Matrix triangle_of(const Matrix& a);

/// Of a symmetric matrix that is first scaled to a unit diagonal, so that units don't matter.
struct SymmetricRoot {
  Matrix root;       ///< rootᵀ root is the matrix without its negative eigenvalues.
  double least = 0;  ///< The least scaled eigenvalue,
  Vector direction;  ///< and its vector, in the matrix's own units.
};
SymmetricRoot symmetric_root(const Matrix& a);

std::vector<std::complex<double>> eigenvalues(const Matrix& a);

/// A = vectors × triangle × vectorsᵀ, with a 2 × 2 block on the diagonal for each complex pair.
struct SchurForm {
  Matrix vectors, triangle;
};
SchurForm schur_form(const Matrix& a);

}  // namespace rachford
