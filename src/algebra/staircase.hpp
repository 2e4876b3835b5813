#pragma once

#include <algorithm>
#include <vector>

#include "algebra/matrix.hpp"

namespace rachford {

/// The controllability staircase. It grows an orthonormal basis, and tracks how much rounding each
/// vector has gathered.
class Staircase {
 public:
  explicit Staircase(Index n) : basis_(n, n), rounding_(8 * static_cast<double>(n) * epsilon) {}

  [[nodiscard]] Index size() const { return static_cast<Index>(errors_.size()); }
  [[nodiscard]] bool is_full() const { return size() == basis_.cols(); }
  [[nodiscard]] Matrix basis() const { return basis_.leftCols(size()); }

  /// `v` is at most of unit size, and known to within `error`.
  void offer(Vector v, double error = 0) {
    if (is_full()) return;
    const auto known = basis_.leftCols(size());
    for (int pass = 0; pass < 2; ++pass) v -= known * (known.transpose() * v);
    // Capped, since wrongly stopping is unsafe while wrongly going on only costs a certificate.
    const double doubt = std::min(error + rounding_, 1e-12);
    if (v.norm() <= doubt) return;
    basis_.col(size()) = v.normalized();
    errors_.push_back(doubt / v.norm());
  }

  void close_under(const Matrix& a, Index first) {
    const double size_of_a = a.cwiseAbs().rowwise().sum().maxCoeff();
    for (Index j = first; j < size() && size_of_a > 0; ++j) {
      offer(a * basis_.col(j) / size_of_a, errors_[j]);
    }
  }

 private:
  Matrix basis_;
  std::vector<double> errors_;
  double rounding_;
};

}  // namespace rachford
