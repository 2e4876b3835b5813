#include "algebra/bernstein.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace rachford::bernstein {
namespace {

/// A row of Pascal's triangle, up to the degree of a product of two polynomials.
const auto& binomials(Index n) {
  constexpr int rows = 2 * legendre::terms;
  static const auto pascal = [] {
    std::array<std::array<double, rows + 1>, rows> triangle{};
    triangle[0][0] = 1;
    for (int i = 1; i < rows; ++i) {
      for (int j = 0; j <= i; ++j)
        triangle.at(i).at(j) =
            triangle.at(i - 1).at(j) + (j > 0 ? triangle.at(i - 1).at(j - 1) : 0);
    }
    return triangle;
  }();
  return pascal.at(n);
}

long double binomial(int n, int k) { return k >= 0 && k <= n ? binomials(n).at(k) : 0; }

/// Coefficient j, at degree `to`, of the i-th polynomial of degree `from`.
long double elevated(int from, int i, int to, int j) {
  return binomial(from, i) * binomial(to - from, j - i) / binomial(to, j);
}

/// P_k has the coefficients √(2k + 1) (−1)^(k + i) C(k, i) at its own degree. `weight` turns each
/// of those into its share of an entry.
template <typename Weight>
double legendre_sum(int k, const Weight& weight) {
  long double sum = 0;
  for (int i = 0; i <= k; ++i) sum += ((k + i) % 2 == 0 ? 1 : -1) * binomial(k, i) * weight(i);
  return static_cast<double>(sum * std::sqrt(2.0L * k + 1));
}

struct Conversions {
  std::array<Matrix, legendre::terms + 1> from_legendre, to_legendre;

  Conversions() {
    for (int terms = 1; terms <= legendre::terms; ++terms) {
      const int degree = terms - 1;
      Matrix& from = from_legendre.at(terms) = Matrix(terms, terms);
      Matrix& to = to_legendre.at(terms) = Matrix(terms, terms);
      for (int k = 0; k < terms; ++k) {
        for (int j = 0; j < terms; ++j) {
          from(j, k) = legendre_sum(k, [&](int i) { return elevated(k, i, degree, j); });
          // The mean of a product of two Bernstein polynomials.
          to(k, j) = legendre_sum(
              k, [&](int i) { return elevated(k, i, k + degree, i + j) / (k + terms); });
        }
      }
    }
  }
};

const Conversions& conversions() {
  static const Conversions instance;
  return instance;
}

}  // namespace

const Matrix& from_legendre(int terms) { return conversions().from_legendre.at(terms); }

const Matrix& to_legendre(int terms) { return conversions().to_legendre.at(terms); }

double upper_bound(const legendre::Polynomial& f) {
  constexpr int low = 13, high = legendre::terms - low;
  const double plain = f[0] + legendre::variation(f);
  if (!(plain > 0) || legendre::is_constant(f)) return plain;
  static const Eigen::Matrix<double, low, low> convert = from_legendre(low);
  Eigen::Matrix<double, low, 1> coefficients = Eigen::Matrix<double, low, 1>::Zero();
  for (int k = 0; k < low; ++k) coefficients += f[k] * convert.col(k);
  const double rest = legendre::tables().taylor.row(0).tail<high>().dot(f.tail<high>().cwiseAbs());
  return std::min(plain, coefficients.maxCoeff() + rest);
}

Matrix elevation(int from_terms, int to_terms) {
  return Matrix::NullaryExpr(to_terms, from_terms, [&](Index j, Index i) {
    return static_cast<double>(
        elevated(from_terms - 1, static_cast<int>(i), to_terms - 1, static_cast<int>(j)));
  });
}

void add_product(const Eigen::Ref<const Vector>& f, const MatrixView& g, Eigen::Ref<Matrix> sum,
                 double factor) {
  const auto& of_f = binomials(f.size() - 1);
  const auto& of_g = binomials(g.cols() - 1);
  const auto& of_sum = binomials(sum.cols() - 1);
  for (Index k = 0; k < sum.cols(); ++k) {
    const double common = factor / of_sum[k];
    const Index first = std::max<Index>(k - g.cols() + 1, 0), last = std::min(k, f.size() - 1);
    if (g.rows() == 1) {
      double value = 0;
      for (Index i = first; i <= last; ++i) value += f[i] * of_f[i] * of_g[k - i] * g(0, k - i);
      sum(0, k) += common * value;
      continue;
    }
    for (Index i = first; i <= last; ++i)
      sum.col(k) += common * f[i] * of_f[i] * of_g[k - i] * g.col(k - i);
  }
}

Matrix mean_products(int terms, int other_terms) {
  const int degree = terms + other_terms - 2;
  return Matrix::NullaryExpr(terms, other_terms, [&](Index i, Index j) {
    return binomials(terms - 1)[i] * binomials(other_terms - 1)[j] / binomials(degree)[i + j] /
           (degree + 1);
  });
}

}  // namespace rachford::bernstein
