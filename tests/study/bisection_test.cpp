#include "study/bisection.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

namespace rachford {
namespace {

constexpr double root = std::numbers::sqrt2;

/// Feasible above `threshold`, and undecided within `doubt` of it.
auto above(double threshold, double doubt = 0) {
  return [=](double value) {
    if (std::abs(value - threshold) < doubt) return Verdict::undecided;
    return value >= threshold ? Verdict::feasible : Verdict::infeasible;
  };
}

void expect_sharp(const Straddle& bracket, double threshold) {
  EXPECT_GE(bracket.feasible, threshold);
  EXPECT_LT(bracket.infeasible, threshold);
  EXPECT_LE(bracket.feasible - bracket.infeasible, 1e-10 * std::abs(bracket.feasible));
}

TEST(Bisection, ClosesToTheRelativeTolerance) {
  expect_sharp(narrow({2, 1}, above(root)), root);
  expect_sharp(narrow({1e30, 1e-30}, above(root)), root);
  expect_sharp(narrow({5, -5}, above(-root)), -root);
}

TEST(Bisection, WorksWithTheFeasibleSideBelow) {
  const Straddle bracket = narrow({1, 2}, [](double value) { return above(-root)(-value); });
  expect_sharp({-bracket.feasible, -bracket.infeasible}, -root);
}

TEST(Bisection, StopsAtAThresholdOfZero) {
  int solves = 0;
  const Straddle bracket = narrow({1, -2}, [&](double value) {
    ++solves;
    return above(0)(value);
  });
  EXPECT_LT(solves, 40);
  EXPECT_GE(bracket.feasible, 0);
  EXPECT_LE(bracket.feasible - bracket.infeasible, 3e-10);
}

TEST(Bisection, ConfirmsGoodGuessesOnce) {
  int solves = 0;
  const auto decide = [&](double value) {
    ++solves;
    return above(root)(value);
  };
  const auto guess = [](double value) {
    return value >= root ? Verdict::feasible : Verdict::undecided;
  };
  expect_sharp(narrow_by_guesses({2, 1}, decide, guess, bracket_tolerance), root);
  EXPECT_EQ(solves, 1);
}

TEST(Bisection, IsNotMisledByGuessesThatGiveUp) {
  for (const double reach : {3.0, 1.7, root + 1e-6}) {
    const auto guess = [=](double value) {
      return value >= reach ? Verdict::feasible : Verdict::undecided;
    };
    expect_sharp(narrow_by_guesses({2, 1}, above(root), guess, bracket_tolerance), root);
    const Straddle bracket = narrow_by_guesses({2, 1}, above(root, 1e-7), guess, bracket_tolerance);
    EXPECT_NEAR(bracket.feasible, root + 1.5e-7, 0.5e-7);
    EXPECT_NEAR(bracket.infeasible, root - 1.5e-7, 0.5e-7);
  }
}

TEST(Bisection, BracketsUndecidedValuesClosely) {
  for (const double doubt : {1e-10, 1e-6, 0.1}) {
    const Straddle bracket = narrow({2, 1}, above(root, doubt));
    EXPECT_EQ(above(root, doubt)(bracket.feasible), Verdict::feasible);
    EXPECT_EQ(above(root, doubt)(bracket.infeasible), Verdict::infeasible);
    EXPECT_LE(bracket.feasible - bracket.infeasible, 3 * doubt);
  }
}

TEST(Bisection, GetsPastUndecidedValuesAwayFromTheThreshold) {
  const auto decide = [](double value) {
    return std::abs(value - 1.5) < 0.01 ? Verdict::undecided : above(root)(value);
  };
  expect_sharp(narrow({2, 1}, decide), root);
}

}  // namespace
}  // namespace rachford
