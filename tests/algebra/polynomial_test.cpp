#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "algebra/clip.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

template <typename Function>
Polynomial fitted(Function f) {
  return legendre::interpolate(legendre::tables().nodes.unaryExpr(f));
}

Polynomial constant(double value) { return legendre::interpolate(Polynomial::Constant(value)); }

TEST(Legendre, InterpolatesAnExponentialToRounding) {
  const Polynomial f = fitted([](double xi) { return std::exp(2 * xi); });
  for (const double xi : {-1.0, -0.3, 0.77, 1.0}) {
    EXPECT_NEAR(legendre::evaluate(f, xi), std::exp(2 * xi), 3e-14);
  }
}

TEST(Legendre, FindsAllRootsOfAChebyshevPolynomial) {
  std::vector<double> roots;
  legendre::append_roots(fitted([](double xi) { return std::cos(17 * std::acos(xi)); }), roots);
  ASSERT_EQ(roots.size(), 17U);
  for (int k = 0; k < 17; ++k)
    EXPECT_NEAR(roots[k], -std::cos((k + 0.5) * std::numbers::pi / 17), 1e-14);
}

TEST(Legendre, SeparatesTwoCloseRoots) {
  std::vector<double> roots;
  legendre::append_roots(fitted([](double xi) { return (xi - 0.3) * (xi - 0.30001); }), roots);
  ASSERT_EQ(roots.size(), 2U);
  EXPECT_NEAR(roots[0], 0.3, 1e-10);
  EXPECT_NEAR(roots[1], 0.30001, 1e-10);
}

TEST(Legendre, SumsOverUniformPointsWithoutVisitingThem) {
  for (const int count : {1, 2, 7, 20, 1000}) {
    const double spacing = 1.5 / count;
    legendre::Square sum = legendre::Square::Zero();
    for (int j = 0; j < count; ++j) {
      const Polynomial p = legendre::basis_at(0.2 + (j - (count - 1) / 2.0) * spacing);
      sum += p.lazyProduct(p.transpose());
    }
    EXPECT_LT(peak(legendre::uniform_gram(0.2, spacing, count) - sum), 1e-13 * count) << count;
  }
}

TEST(Clip, IntegratesExactlyBetweenSwitches) {
  // clip(4ξ) to [−1, 2] switches at −1/4 and 1/2.
  const Clipped v = clip(fitted([](double xi) { return 4 * xi; }), {constant(-1), constant(2)});
  ASSERT_EQ(v.arcs.size(), 3U);
  EXPECT_NEAR(v.arcs[1].from, -0.25, 1e-15);
  EXPECT_NEAR(v.arcs[1].to, 0.5, 1e-15);
  EXPECT_NEAR(v.moments[0], (-0.75 + 0.375 + 1) / 2, 1e-15);
  EXPECT_NEAR(v.square, (0.75 + 0.75 + 2) / 2, 1e-14);
}

TEST(Clip, SupportSetsAsideWhatPointsAtNoBound) {
  const Support s =
      support(fitted([](double xi) { return xi; }), {constant(-3), constant(infinity)}, 1e6);
  EXPECT_NEAR(s.value, 0.75, 1e-15);
  EXPECT_NEAR(s.leak, 1.0 / 6, 1e-15);
}

}  // namespace
}  // namespace rachford
