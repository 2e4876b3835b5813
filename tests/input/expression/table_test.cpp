#include <gmock/gmock.h>

#include <cmath>

#include "input/expression/table.hpp"

namespace rachford {
namespace {

TEST(Table, InterpolatesLinearlyAndHolds) {
  const Table linear({0, 1, 3}, {2, 4, 0}, Interpolation::linear);
  EXPECT_EQ(linear(0.25), 2.5);
  EXPECT_EQ(linear(2), 2);
  const Table hold({0, 1, 3}, {2, 4, 0}, Interpolation::hold);
  EXPECT_EQ(hold(0.99), 2);
  EXPECT_EQ(hold(1), 4);
  EXPECT_EQ(hold(3), 0);
}

TEST(Table, SplineReproducesPolynomialsUpToCubics) {
  const std::vector<double> uneven = {-1, -0.7, 0.1, 0.3, 1.5, 2, 3.25};
  for (std::ptrdiff_t count = 2; count <= std::ssize(uneven); ++count) {
    const auto exact = [&](double t) {
      return 1 + 2 * t - (count > 2) * 3 * t * t + (count > 3) * 0.5 * t * t * t;
    };
    const std::vector<double> knots(uneven.begin(), uneven.begin() + count);
    std::vector<double> values(count);
    std::transform(knots.begin(), knots.end(), values.begin(), exact);
    const Table table(knots, values, Interpolation::cubic);
    for (int i = 0; i <= 50; ++i) {
      const double t = std::lerp(knots.front(), knots.back(), i / 50.0);
      EXPECT_NEAR(table(t), exact(t), 1e-12) << count << " knots, t = " << t;
    }
  }
}

TEST(Table, ForgivesRoundingAtItsEndsButDoesNotExtrapolate) {
  const Table table({0, 9.99999999999998}, {0, 1}, Interpolation::linear);
  EXPECT_NEAR(table(10), 1, 1e-14);
  EXPECT_TRUE(std::isnan(table(10.000001)));
  EXPECT_TRUE(std::isnan(table(-0.000001)));
}

}  // namespace
}  // namespace rachford
