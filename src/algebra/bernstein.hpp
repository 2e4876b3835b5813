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

}  // namespace rachford::bernstein
