#pragma once

#include <vector>

#include "algebra/matrix.hpp"

namespace rachford {

/// The controllability staircase, by elimination. A vector counts as dependent only if each of its
/// entries cancels to the rounding of that entry's own terms, so a small entry beside a large one
/// is never taken for zero, and the units of the states don't matter.
class Staircase {
 public:
  explicit Staircase(Index n);

  [[nodiscard]] Index size() const { return std::ssize(pivots_); }
  [[nodiscard]] bool is_full() const { return size() == basis_.cols(); }
  /// In reduced echelon form. Entries that are zero by structure are exactly zero.
  [[nodiscard]] Matrix basis() const { return basis_.leftCols(size()); }
  /// The vectors orthogonal to basis(), in the same form: the identity in the other_rows().
  [[nodiscard]] Matrix complement() const;
  [[nodiscard]] std::vector<Index> other_rows() const;
  /// The share of its terms below which an entry counts as cancelled.
  [[nodiscard]] double rounding() const { return rounding_; }

  /// Adds the columns of `vectors`, whose entries were rounded at the sizes `terms`. True if that
  /// adds a direction.
  bool offer(const MatrixView& vectors, const MatrixView& terms);
  /// Adds A × basis() and onward. False once the span is invariant, which this call then checked
  /// on the final basis.
  bool extend_by(const MatrixView& a, const MatrixView& terms);

 private:
  bool offer_one(Vector v, Vector terms);

  Matrix basis_;
  std::vector<Index> pivots_;
  double least_rounding_, rounding_;
};

}  // namespace rachford
