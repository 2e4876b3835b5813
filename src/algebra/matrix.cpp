#include "algebra/matrix.hpp"

namespace rachford {

Vector column_norms(const MatrixView& values) {
  Vector norms = Vector::Zero(values.cols());
  for (Index j = 0; j < values.cols(); ++j) {
    const double largest = peak(values.col(j));
    norms[j] =
        largest > 0 && largest < infinity ? largest * (values.col(j) / largest).norm() : largest;
  }
  return norms;
}

}  // namespace rachford
