#include <algorithm>
#include <cmath>
#include <utility>

#include "support/examples.hpp"

namespace rachford::test {
namespace {

const ConstraintReport& side_of(const Result& result, const std::string& side) {
  return *std::ranges::find(result.constraints, side, &ConstraintReport::side);
}

/// On the last arc of active_discount, x leaves 8 with u = 0.8 and ends with u = 0. There
/// x' = u − 0.1 x and u' = 0.15 u + x − 10, whatever T is. This is that arc's length.
double last_free_arc() {
  constexpr double step = 1e-6;
  double x = 8, u = 0.8, length = 0;
  for (; u > 0; length += step)
    x += step * (std::exchange(u, u + step * (0.15 * u + x - 10)) - 0.1 * x);
  return length;
}

TEST(ActiveIntervals, CoverTheHorizonForAStateThatNeverMoves) {
  const Result result = scalar({"cost.Q=1", "bounds.x_lower=0"});
  ASSERT_EQ(result.constraints.at(0).active.size(), 1);
  EXPECT_EQ(result.constraints[0].active[0], (std::array{0.0, 1.0}));
}

TEST(ActiveIntervals, HoldUnderADiscount) {
  for (const int horizon : {100, 200}) {
    const Result result =
        solved(test_problem("scales/active_discount", {"T=" + std::to_string(horizon)}));
    const ConstraintReport& ceiling = side_of(result, "upper");
    ASSERT_EQ(ceiling.active.size(), 1);
    EXPECT_NEAR(ceiling.active[0][0], 5.43, 0.01);
    EXPECT_NEAR(ceiling.active[0][1], horizon - last_free_arc(), 0.02);
  }
}

TEST(ActiveIntervals, AreNotKnownWhereTheCostNoLongerCounts) {
  const Result result = solved(test_problem("scales/active_discount", {"T=700"}));
  ASSERT_EQ(result.status, Status::optimal) << result.message;
  const ConstraintReport& ceiling = side_of(result, "upper");
  ASSERT_FALSE(ceiling.active.empty());
  EXPECT_NEAR(ceiling.active[0][0], 5.43, 0.01);
  EXPECT_TRUE(std::isnan(ceiling.active[0][1])) << ceiling.active[0][1];
}

TEST(ActiveIntervals, ThatLieWhollyThereAreNotLeftOut) {
  const Result result = scalar({"horizon.tf=100", "cost.r=\"exp(-0.2*t)\"",
                                "cost.Q=\"exp(-0.2*t)\"", "cost.x_ref=\"t<90?0:2\"",
                                "boundary.x0=[3]", "constraint=[{x=[1],upper=1,from=50}]"});
  EXPECT_FALSE(result.constraints.at(0).active.empty());
}

TEST(ActiveIntervals, DoNotDependOnAnOffset) {
  const Result plain = solved(test_problem("scales/active_offset", {"o=0"}));
  const Result offset = solved(test_problem("scales/active_offset"));
  ASSERT_EQ(side_of(offset, "lower").active.size(), 3);
  ASSERT_EQ(side_of(offset, "upper").active.size(), 2);
  for (const char* side : {"lower", "upper"}) {
    const ConstraintReport &ours = side_of(offset, side), &theirs = side_of(plain, side);
    ASSERT_EQ(ours.active.size(), theirs.active.size());
    for (std::size_t k = 0; k < ours.active.size(); ++k) {
      for (const int end : {0, 1})
        EXPECT_NEAR(ours.active[k].at(end), theirs.active[k].at(end), 0.01);
    }
    EXPECT_NEAR(ours.sensitivity, theirs.sensitivity,
                ours.sensitivity_error + theirs.sensitivity_error);
  }
}

TEST(ShadowPrices, AreTheLoosenedSidesAtAKink) {
  const auto battery = [](const char* capacity) {
    return solved(test_problem("scales/shadow_price_kink", {capacity}));
  };
  const Result result = battery("hi=10");
  const double looser = (battery("hi=10.01").objective - result.objective) / 0.01;
  const double tighter = (result.objective - battery("hi=9.99").objective) / 0.01;
  const ConstraintReport& full = side_of(result, "upper");
  EXPECT_NEAR(looser, -0.06, 1e-7);
  EXPECT_NEAR(full.sensitivity, looser, 1e-6);
  EXPECT_GE(full.sensitivity_error + 1e-6, looser - tighter);
  EXPECT_LE(full.sensitivity_error, 1.01 * (looser - tighter));
}

TEST(ShadowPrices, OfABoundThatIsNeverReachedAreZero) {
  const ConstraintReport bound = cart({"bounds.x_upper=[2,inf]"}).constraints.at(0);
  EXPECT_TRUE(bound.active.empty());
  EXPECT_EQ(bound.sensitivity, 0);
  EXPECT_LE(bound.sensitivity_error, 1e-9);
}

TEST(ShadowPrices, AreFoundOrSaidToBeOpenBesideAHeavierLinkedTerm) {
  // A row that is never active ties the heavy part to the light one.
  for (const char* weight : {"W=1e3", "W=1e6", "W=1e9", "W=1e12"}) {
    const Result result = solved(
        test_problem("scales/heavy_other_part", {weight, "constraint=[{x=[1,0,1],upper=100}]"}));
    const ConstraintReport& bound = result.constraints.at(0);
    ASSERT_FALSE(bound.active.empty()) << weight;
    EXPECT_FALSE(std::abs(bound.sensitivity + 400.0 / 9) > bound.sensitivity_error) << weight;
    for (const int end : {0, 1})
      EXPECT_FALSE(std::abs(bound.active[0].at(end) - (end == 0 ? 0.3 : 0.7)) > 0.02) << weight;
  }
}

}  // namespace
}  // namespace rachford::test
