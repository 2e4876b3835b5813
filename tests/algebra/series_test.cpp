#include "algebra/series.hpp"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <cmath>
#include <vector>

namespace rachford {
namespace {

/// ξ³ = (3 L_1 + 2 L_3) / 5 with L_k = P_k / √(2k + 1), then P_19, then an infinite constant.
Matrix known_series() {
  Matrix series = Matrix::Zero(legendre::terms, 3);
  series(1, 0) = 0.6 / std::sqrt(3.0);
  series(3, 0) = 0.4 / std::sqrt(7.0);
  series(legendre::terms - 1, 1) = 1;
  series(0, 2) = -infinity;
  return series;
}

TEST(Series, HaveTheirClosedFormsAtAnyNumberOfPoints) {
  for (const Index count : {1, 19, 20, 47}) {
    const Vector xi = Vector::LinSpaced(count, -1, 1);
    Matrix values = Matrix::Constant(3, count + 1, 7);
    legendre::evaluate_columns(known_series(), {xi.data(), xi.data() + count}, values.data());
    for (Index k = 0; k < count; ++k) {
      EXPECT_NEAR(values(0, k), std::pow(xi[k], 3), 1e-15);
      EXPECT_NEAR(values(1, k), std::sqrt(39.0) * std::legendre(19, xi[k]), 1e-13);
      EXPECT_EQ(values(2, k), -infinity);
    }
    EXPECT_EQ(values.col(count), Vector::Constant(3, 7));
  }
}

TEST(Series, TheBasisAtOnePointHasItsClosedForm) {
  for (const double xi : Vector::LinSpaced(401, -1, 1).eval()) {
    const legendre::Polynomial basis = legendre::basis_at(xi);
    for (int k = 0; k < legendre::terms; ++k) {
      const auto exact = static_cast<double>(std::legendrel(k, xi));
      EXPECT_NEAR(basis[k] / std::sqrt(2.0 * k + 1), exact, (2 + k * k / 4.0) * epsilon) << xi;
    }
  }
}

TEST(Series, RoundAlikeOnEveryInstructionSet) {
  const legendre::Polynomial f = legendre::Polynomial::LinSpaced(0.3, -1.7);
  std::vector<Matrix> found;
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    Matrix& values = found.emplace_back(legendre::terms, 3);
    values.col(2) = legendre::dots(legendre::basis_on(-0.3, 0.9, f), f);
    values.col(0) = legendre::combine(legendre::basis_on(-0.3, 0.9), f.data());
    legendre::evaluate_columns(f, {legendre::tables().nodes.data(), legendre::terms},
                               values.col(1).data());
  }
  hwy::SetSupportedTargetsForTest(0);
  for (const Matrix& values : found) EXPECT_EQ(values, found.front());
}

}  // namespace
}  // namespace rachford
