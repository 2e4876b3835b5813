#pragma once

#include <vector>

#include "algebra/matrix.hpp"

/// Polynomials on −1 ≤ ξ ≤ 1 in the Legendre basis P_0 = 1, P_1, ..., scaled to be orthonormal in
/// the mean. So the mean of f g is the dot product of their coefficients.
namespace rachford::legendre {

/// Enough for exp(λt) to double precision over a width of 4.5 / |λ|.
inline constexpr int terms = 20;

using Polynomial = Eigen::Matrix<double, terms, 1>;
using Square = Eigen::Matrix<double, terms, terms>;

struct Tables {
  Polynomial nodes;    ///< Gauss's, ascending.
  Polynomial weights;  ///< They sum to 1.
  Square to_values;    ///< From coefficients to values at the nodes.
  Square to_coefficients;
  /// ξ P_k = coupling[k + 1] P_{k+1} + coupling[k] P_{k−1}
  Eigen::Matrix<double, terms + 1, 1> coupling, inverse_coupling;
  /// taylor(j, k) = max |P_k^(j)| / j!, which is reached at ξ = 1.
  Square taylor;
  /// From coefficients to the values at ξ = −1 + j / 8 for j up to 16, where bisection first looks.
  Square to_eighths;
};
const Tables& tables();

/// P_0(ξ), P_1(ξ), ...
Polynomial basis_at(double xi);

/// Row j is basis_at() of the j-th Gauss node of [from, to].
Square basis_on(double from, double to);
/// The same, with each row times its factor.
Square basis_on(double from, double to, const Polynomial& factors);

inline double evaluate(const Polynomial& f, double xi) { return f.dot(basis_at(xi)); }

/// Σ weights[k] × column k, over the first `count` columns.
Polynomial combine(const Square& columns, const double* weights, int count = terms);

/// Each column's dot product with `values`.
Polynomial dots(const Square& columns, const Polynomial& values);

/// The values at the nodes.
inline Polynomial at_nodes(const Polynomial& f) { return combine(tables().to_values, f.data()); }

/// The interpolant through values at the nodes. Equal values, also infinite ones, give an exact
/// constant.
Polynomial interpolate(const Polynomial& values);

inline bool is_constant(const Polynomial& f) { return (f.tail<terms - 1>().array() == 0).all(); }

/// An upper bound on |f − mean of f|.
double variation(const Polynomial& f);

/// An upper bound on |f|.
inline double magnitude(const Polynomial& f) { return std::abs(f[0]) + variation(f); }

/// Appends the points inside (−1, 1) at which f changes sign, ascending.
void append_roots(const Polynomial& f, std::vector<double>& roots);

/// df/dξ
Polynomial derivative(const Polynomial& f);

/// The largest value of f on [−1, 1].
double maximum(const Polynomial& f);

/// Σ_j P(ξ_j) P(ξ_j)ᵀ over `count` points, `spacing` apart around `centre`, in O(1) time.
Square uniform_gram(double centre, double spacing, double count);

}  // namespace rachford::legendre
