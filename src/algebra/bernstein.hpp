#pragma once

#include "algebra/legendre.hpp"

/// Bernstein's polynomials on −1 ≤ ξ ≤ 1. They are nonnegative and sum to 1, so a polynomial lies
/// between the least and the largest of its coefficients. `terms` is the degree plus one, at most
/// legendre::terms.
namespace rachford::bernstein {

/// Takes the first `terms` Legendre coefficients to Bernstein's.
const Matrix& from_legendre(int terms);
const Matrix& to_legendre(int terms);

/// An upper bound on f, which is sharp where f rises to 0 at an end. Only the first 13 terms are
/// converted, since more would magnify their rounding past 1e-13.
double upper_bound(const legendre::Polynomial& f);

/// Takes the coefficients of a polynomial to those of the same one with more terms.
Matrix elevation(int from_terms, int to_terms);

/// Adds a multiple of f × g to `sum`, for one polynomial f and one in each row of g. All are given
/// by their coefficients, and the product has at most 2 legendre::terms − 1.
void add_product(const Eigen::Ref<const Vector>& f, const MatrixView& g, Eigen::Ref<Matrix> sum,
                 double factor = 1);

/// The mean of each polynomial of `terms` times each one of `other_terms`.
Matrix mean_products(int terms, int other_terms);

}  // namespace rachford::bernstein
