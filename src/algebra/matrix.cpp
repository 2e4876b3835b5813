#include "algebra/matrix.hpp"

#include <cmath>

namespace rachford {

Vector column_norms(const MatrixView& values) {
  Vector norms = Vector::Zero(values.cols());
  for (Index j = 0; j < values.cols(); ++j) {
    // Between these no square has overflowed, and one that has underflowed doesn't count.
    const double square = values.col(j).squaredNorm();
    if (square > 1e-200 && square < 1e200) {
      norms[j] = std::sqrt(square);
      continue;
    }
    const double largest = peak(values.col(j));
    norms[j] =
        largest > 0 && largest < infinity ? largest * (values.col(j) / largest).norm() : largest;
  }
  return norms;
}

}  // namespace rachford
