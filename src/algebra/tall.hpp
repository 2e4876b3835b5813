#pragma once

#include "algebra/matrix.hpp"

// Matrices with a row for each coefficient of each control on each piece. They outgrow the caches,
// so page faults and strides cost them as much as arithmetic does.

namespace rachford {

/// Its entries are not set. A large one lies on huge pages.
Matrix tall_matrix(Index rows, Index columns);

/// Each row's length, in one pass down the columns.
Vector row_norms(const MatrixView& values);

/// product = factor × left × right. It skips the zeros of a `right` that has little else, as the
/// adjoints of conditions on single states do.
void multiply(double factor, const MatrixView& left, const MatrixView& right,
              Eigen::Ref<Matrix> product);

/// left × right. Where the rows of `right` are those of an upper triangle in any order, as after a
/// pivoted QR, it takes half the multiplications and no new memory.
Matrix times_triangle(Matrix left, const Matrix& right);

}  // namespace rachford
