#pragma once

#include <Eigen/Core>

#include "algebra/blas.hpp"
#include "runtime/numbers.hpp"

namespace rachford {

using Index = Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using MatrixView = Eigen::Ref<const Matrix>;

/// The largest magnitude: 0 if there are no entries, NaN if one of them is.
template <typename Derived>
double peak(const Eigen::MatrixBase<Derived>& values) {
  return values.size() == 0 ? 0 : values.cwiseAbs().template maxCoeff<Eigen::PropagateNaN>();
}

/// Entry by entry. It is a whole matrix, so that products with it compile to one shared kernel.
inline Matrix magnitudes(const MatrixView& values) { return values.cwiseAbs(); }

/// Each column's length, without overflow or underflow on the way.
Vector column_norms(const MatrixView& values);

}  // namespace rachford
