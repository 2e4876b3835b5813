#pragma once

#include "algebra/matrix.hpp"

namespace rachford::blas {

/// Up to this many multiplications, a library spends as long on packing the operands.
inline constexpr Index small_product_work = 8000;

/// As add_product(), straight from the operands. Every instruction set rounds alike.
void add_small_product(Index rows, Index columns, Index depth, double factor, Operand a, Operand b,
                       double* c, Index stride);

}  // namespace rachford::blas
