#include <gmock/gmock.h>

#include <cmath>

#include "support/examples.hpp"

namespace rachford::test {
namespace {

constexpr double term_tolerance = 1e-9;

TEST(Offset, MovesARowsValueAndLeavesItsBounds) {
  // u = 2 − t on the bound.
  const Result result = scalar({"constraint=[{u=[1], offset='t', lower=2}]"});
  ASSERT_TRUE(is_optimal_at(result, 7.0 / 6, term_tolerance));
  EXPECT_NEAR(result.solution.y(30, 0), 2, 1e-8);
  EXPECT_NEAR(result.solution.y_lower(30, 0), 2, 1e-13);
}

TEST(SoftBound, AllowsAStartOutsideIt) {
  // The excess falls as penalty (τ − t)² / 2, with τ = 0.5.
  for (std::vector<std::string> soft : std::vector<std::vector<std::string>>{
           {"constraint=[{x=[1], upper=0, penalty=8}]"},
           {"constraint=[{x=[-1], lower=0, upper=3, penalty=8}]"},
           {"constraint=[{x=[1], lower=0, upper=0, penalty=8}]"},
           {"bounds.x_upper=0", "bounds.x_penalty=8", "cost.r=1"}}) {
    soft.emplace_back("boundary.x0=1");
    const Result result = scalar(soft);
    ASSERT_TRUE(is_optimal_at(result, 64 * 0.125 / 3, term_tolerance)) << soft[0];
    EXPECT_NEAR(result.cost_parts.penalty, result.objective / 2, 1e-5);
    EXPECT_NEAR(result.constraints.at(0).excess, 1, 1e-12);
    EXPECT_NEAR(std::abs(result.solution.y(0, 0)), 1, 1e-12);
    EXPECT_EQ(result.solution.u.columns, 1);
  }
  const Result squared =
      scalar({"boundary.x0=1", "constraint=[{x=[1], upper=0, penalty_squared=9}]"});
  EXPECT_TRUE(is_optimal_at(squared, 3 * std::tanh(3) / 2, term_tolerance));
}

TEST(SoftBound, HoldsExactlyUnderAPenaltyAboveItsMultiplier) {
  const Result hard = cart({"bounds.x_upper=[inf, 1.3]"});
  const Result soft = cart({"bounds.x_upper=[0.5, 1.3]", "bounds.x_penalty=[0, 1e4]"});
  ASSERT_TRUE(is_optimal_at(soft, hard.objective, term_tolerance));
  ASSERT_EQ(soft.constraints.size(), 1);  // A bound that costs nothing to break is none.
  EXPECT_LT(soft.constraints[0].excess, 1e-9);
}

TEST(SoftBound, LeavesTheStatesThatItDoesNotNameHard) {
  const Result result = cart(
      {"bounds.x_upper=[0.5, 1.3]", "bounds.x_penalty={x2=1}", "bounds.x_penalty_squared={x2=1}"});
  ASSERT_EQ(result.status, Status::infeasible);
  EXPECT_THAT(result.message, testing::HasSubstr("x1 (upper)"));
  EXPECT_THAT(result.message, testing::Not(testing::HasSubstr("x2 (upper)")));
}

TEST(SoftBound, MayHaveAPenaltyThatVanishesForAWhile) {
  // Free until 0.5, and from then on it pulls with 2 on an excess that stays positive.
  const Result result =
      scalar({"boundary.x0=2", "constraint=[{x=[1], upper=0, penalty='t < 0.5 ? 0 : 2'}]"});
  EXPECT_TRUE(is_optimal_at(result, 2 - (0.5 + 1.0 / 6) / 2, term_tolerance));
}

TEST(SoftBound, CountsOnceAtOneTime) {
  // x(1) = d costs d² / 2 + 0.25 (2 − d) + (2 − d)² / 2, so d = 1.125.
  const Result result =
      scalar({"constraint=[{x=[1], lower=2, upper=3, at=1, penalty=0.25, penalty_squared=1}]"});
  ASSERT_TRUE(
      is_optimal_at(result, 1.125 * 1.125 / 2 + 0.25 * 0.875 + 0.875 * 0.875 / 2, term_tolerance));
  ASSERT_EQ(result.constraints.size(), 2);
  EXPECT_NEAR(result.constraints[0].excess, 0.875, 1e-7);
  EXPECT_NEAR(result.constraints[0].sensitivity, -1.125, 1e-6);
  EXPECT_EQ(result.constraints[1].excess, 0);
  EXPECT_EQ(result.solution.x.columns, 1);
  EXPECT_EQ(result.sensitivities.size(), 1);
}

TEST(Integral, IsBoundedOverItsSpan) {
  // ∫ u + 2 t dt ≥ 1 from 0.25 to 0.75, so u = 1 there.
  const Result result =
      scalar({"constraint=[{u=[1], offset='2*t', lower=1, integral=true, from=0.25, to=0.75}]"});
  ASSERT_TRUE(is_optimal_at(result, 0.25, term_tolerance));
  EXPECT_NEAR(result.constraints.at(0).sensitivity, -1, 1e-6);
  EXPECT_EQ(result.certificate.condition_misses.size(), 1);
  const Result soft = scalar({"constraint=[{u=[1], lower=2, integral=true, penalty=0.5}]"});
  ASSERT_TRUE(is_optimal_at(soft, 0.125 + 0.5 * 1.5, term_tolerance));
  EXPECT_NEAR(soft.constraints.at(0).excess, 1.5, 1e-7);
}

TEST(Integral, IsNamedInAProofOfInfeasibility) {
  const Result result = scalar({"bounds.lower=-1", "bounds.upper=1",
                                "constraint=[{name='area', x=[1], lower=0.51, integral=true}]"});
  ASSERT_EQ(result.status, Status::infeasible) << result.message;
  EXPECT_THAT(result.message, testing::HasSubstr("area (lower)"));
  EXPECT_THAT(result.message, testing::Not(testing::HasSubstr("integral")));
  EXPECT_EQ(result.infeasibility->end_state.size(), 1);
}

TEST(Peak, IsChargedOnTheLargestValue) {
  // A speed limit v costs the cart 8 v³ / (9 (v − 1)), whose slope at v = 1.25 is −price.
  const auto energy = [](double v) { return 8 * v * v * v / (9 * (v - 1)); };
  const double price = -8.0 / 9 * (3 * 1.25 * 1.25 / 0.25 - 1.25 * 1.25 * 1.25 / (0.25 * 0.25));
  const Result result =
      cart({"constraint=[{x=[0, 1], offset=2, peak_price=" + std::to_string(price * 9) + "}]",
            "cost.r=9"});
  ASSERT_TRUE(is_optimal_at(result, 9 * (energy(1.25) + price * 3.25), term_tolerance));
  ASSERT_EQ(result.constraints.size(), 1);
  EXPECT_EQ(result.constraints[0].side, "peak");
  EXPECT_NEAR(result.constraints[0].peak, 3.25, 1e-6);
  EXPECT_NEAR(result.cost_parts.peak, 9 * price * 3.25, 1e-4);
  EXPECT_EQ(result.undetermined_states, 0);
}

TEST(Rate, HasAWeightAndEnds) {
  // Least jerk: u = 60 t (1 − t) (1 − 2 t).
  const Result result = cart({"cost.r=0", "cost.rate=1", "boundary.u0=0", "boundary.uf=0"});
  ASSERT_TRUE(is_optimal_at(result, 360, term_tolerance));
  EXPECT_EQ(result.cost_parts.rate, result.objective);
  EXPECT_NEAR(result.solution.u(25, 0), 60 * 0.25 * 0.75 * 0.5, 1e-8);
  EXPECT_NEAR(result.solution.w(25, 0), result.solution.p(25, 1), 1e-8);
  ASSERT_EQ(result.sensitivities.size(), 6);
  EXPECT_NEAR(result.sensitivities[2], 720, 1e-5);
  EXPECT_NEAR(result.sensitivities[4], -60, 1e-6);
  EXPECT_NEAR(result.sensitivities[5], 60, 1e-6);
}

TEST(Rate, CarriesEveryCostAndBoundOfItsControl) {
  const Result result = plane(
      {"dynamics.A=[[0, 1], [-1, 0]]", "cost.Q=2", "cost.R=[[1, 0.3], [0.3, 2]]",
       "cost.N=[[0.2, 0.1], [0, 0.4]]", "cost.u_ref=['sin(t)', 0.5]", "cost.u_price=[0.1, -0.2]",
       "cost.rate={u1=0.1}", "bounds.rate_upper={u1=0.5}", "bounds.lower=[-0.3, -inf]",
       "boundary.u0=[0, 'free']", "constraint=[{x=[0, 1], u=[1, 1], lower=0.1}]"});
  const Result by_hand =
      plane({"dynamics.A=[[0, 1, 1], [-1, 0, 0], [0, 0, 0]]", "dynamics.B=[[0, 0], [0, 1], [1, 0]]",
             "cost.Q=[[2, 0, 0.2], [0, 2, 0], [0.2, 0, 1]]", "cost.r=[0.1, 2]",
             "cost.N=[[0, 0.1], [0, 0.4], [0, 0.3]]", "cost.x_ref=[0, 0, 'sin(t)']",
             "cost.u_ref=[0, 0.5]", "cost.x_price=[0, 0, 0.1]", "cost.u_price=[0, -0.2]",
             "bounds.upper=[0.5, inf]", "bounds.x_lower=[-inf, -inf, -0.3]",
             "boundary.x0=[0.6, 0.8, 0]", "constraint=[{x=[0, 1, 1], u=[0, 1], lower=0.1}]"});
  ASSERT_TRUE(is_optimal_at(result, by_hand.objective, term_tolerance));
  // The trapezoid rule on the samples.
  const Solution& at = result.solution;
  CostParts parts;
  for (std::size_t k = 0; k < at.t.size(); ++k) {
    const double weight = k % 100 == 0 ? 0.01 : 0.02, x1 = at.x(k, 0), x2 = at.x(k, 1);
    const double u1 = at.u(k, 0) - std::sin(at.t[k]), u2 = at.u(k, 1) - 0.5;
    parts.state += weight * (x1 * x1 + x2 * x2);
    parts.control += weight * (u1 * u1 / 2 + 0.3 * u1 * u2 + u2 * u2);
    parts.cross += weight * (x1 * (0.2 * u1 + 0.1 * u2) + 0.4 * x2 * u2);
    EXPECT_NEAR(at.u(k, 0), by_hand.solution.x(k, 2), 1e-4);
    EXPECT_EQ(at.lower(k, 0), -0.3);
  }
  for (const auto part : {&CostParts::state, &CostParts::control, &CostParts::cross})
    EXPECT_NEAR(result.cost_parts.*part, parts.*part, 1e-3);
}

TEST(Rate, LeavesFuelOnTheControlItself) {
  // x must gain 0.1, and fuel is dearer later: u falls at its limit from √0.2 to 0.
  const Result result = scalar({"cost.r=0", "cost.fuel='1 + t'", "bounds.rate_lower=-1",
                                "bounds.rate_upper=1", "boundary.xf=0.1"});
  ASSERT_TRUE(is_optimal_at(result, 0.1 + std::pow(0.2, 1.5) / 6, 1e-8));
  EXPECT_EQ(result.cost_parts.fuel, result.objective);
}

TEST(Rate, IsNamedInAProofOfInfeasibility) {
  // From u = 0 at a rate of 1, x gains at most 0.5.
  const Result result =
      scalar({"bounds.rate_lower=-1", "bounds.rate_upper=1", "boundary.u0=0", "boundary.xf=0.501"});
  ASSERT_EQ(result.status, Status::infeasible) << result.message;
  EXPECT_THAT(result.message, testing::HasSubstr("the rate of u1 (upper)"));
  EXPECT_THAT(result.message, testing::HasSubstr("u0: u1"));
}

}  // namespace
}  // namespace rachford::test
