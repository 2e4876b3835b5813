#pragma once

#include <Eigen/SparseCore>
#include <vector>

#include "algebra/sparse.hpp"

namespace rachford {

/// What the factorisations of one pattern share.
struct SupernodalPlan {
  std::vector<int> places;  ///< Of each row and column, in an order that reduces the fill.
  double entries = 0;       ///< Of one triangular factor, if the pivots stay on the diagonal.
  double least_pivot = 0;   ///< On the diagonal, as a share of its column's largest entry.
};

/// SuperLU's factors of `pattern` with these `values`. Empty if that matrix is singular.
Pencil::Solver factor_supernodal(Eigen::SparseMatrix<double>& pattern, Eigen::VectorXcd& values,
                                 const SupernodalPlan& plan);

}  // namespace rachford
