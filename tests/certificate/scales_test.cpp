#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "support/examples.hpp"

namespace rachford::test {
namespace {

// No scale in a verdict may come from anything that the answer doesn't do.

using testing::HasSubstr;

Result scaled(const std::string& name, const std::vector<std::string>& overrides = {}) {
  return solved(test_problem("scales/" + name, overrides));
}

TEST(Scales, APricedSlackWidensNoTolerance) {
  for (const auto& [price, weight] : {std::pair{"M=1e6", "r2=1e-6"},
                                      {"M=1e6", "r2=1e-8"},
                                      {"M=1e9", "r2=1"},
                                      {"M=1e12", "r2=1"},
                                      {"M=1e9", "r2=0"}}) {
    const Result result = scaled("soft_constraint", {price, weight});
    EXPECT_TRUE(is_optimal_at(result, 40.0 / 9, 1e-8)) << price << ' ' << weight;
    EXPECT_NEAR(result.certificate.cost_scale, 40.0 / 9, 1e-3);
  }
}

TEST(Scales, AHeavilyPricedSlackMayBeUsed) {
  // From 0.5 above a soft limit at rest, full braking takes 1 to reach it: ∫ (1 − t²) / 2 dt = 1/3.
  const Result result =
      scaled("soft_constraint",
             {"M=1e8", "r2=0", "horizon.tf=4", "bounds.lower=[-1,0]", "bounds.upper=[1,100]",
              "boundary.x0=[0.6,0]", R"(boundary.xf=["free","free"])"});
  EXPECT_TRUE(is_optimal_at(result, 1e8 / 3 + 0.5, 1e-7));
}

TEST(Scales, ATokenWeightHidesNoBreach) {
  for (const char* weight : {"r=1e-14", "r=1e-12", "r=0"}) {
    const Result result = scaled("negative_stock", {weight});
    EXPECT_TRUE(is_optimal_at(result, 441, 1e-9)) << weight;
    EXPECT_GE(std::ranges::min(result.solution.x.values), -1e-10);
  }
}

TEST(Scales, AnOffsetChangesNoVerdict) {
  for (const char* offset : {"o=0", "o=5e5", "o=-5.4e6"}) {
    EXPECT_TRUE(is_optimal_at(scaled("wall_offset", {offset}), 0.5859375, 1e-8)) << offset;
    EXPECT_EQ(scaled("wall_offset", {offset, "d=1.999"}).status, Status::infeasible) << offset;
  }
}

TEST(Scales, ALightPartIsSettledBesideAHeavyOne) {
  for (const std::vector<std::string>& heavy :
       {std::vector<std::string>{"W=1e9"},
        {"W=0", "cost.x_price=[0,0,1]", "boundary.x0=[0,1,1e8]"}}) {
    const Result result = scaled("heavy_other_part", heavy);
    ASSERT_EQ(result.status, Status::optimal) << result.message;
    EXPECT_NEAR(result.energy_per_control[0], 40.0 / 9, 1e-8);
    const ConstraintReport& bound = result.constraints.at(0);
    ASSERT_EQ(bound.active.size(), 1);
    EXPECT_NEAR(bound.active[0][0], 0.3, 1e-3);
    EXPECT_NEAR(bound.active[0][1], 0.7, 1e-3);
    EXPECT_NEAR(bound.sensitivity, -400.0 / 9, bound.sensitivity_error);
    EXPECT_LT(bound.sensitivity_error, 0.01);
  }
}

TEST(Scales, AHeavyPartHidesNoFaultInALightOne) {
  ProblemFile file = test_problem("scales/heavy_other_part", {"bounds.x_upper=[0.09,inf,inf]"});
  const Result tighter = solve_exactly(file.problem);
  file.problem.x_upper[0] = 0.1;
  EXPECT_THAT(rejection(file.problem, tighter), HasSubstr("for y and what is linked to it"));
}

TEST(Scales, AFarLevelIsReachedOrNotClaimed) {
  EXPECT_TRUE(is_optimal_at(scaled("periodic_far_level", {"p=1e-6", "H=1e6"}), -0.5, 1e-6));
  // The answer with no price on its level is no optimum with one.
  const Result unpriced = scaled("periodic_far_level", {"p=0", "H=10"});
  ASSERT_EQ(unpriced.status, Status::optimal) << unpriced.message;
  for (const auto& [price, level] : {std::pair{"p=1e-9", "H=1e9"}, {"p=1e-13", "H=1e13"}}) {
    EXPECT_THAT(
        rejection(test_problem("scales/periodic_far_level", {price, level}).problem, unpriced),
        HasSubstr("exceeds"));
    const Result result = scaled("periodic_far_level", {price, level});
    EXPECT_TRUE(result.status == Status::inaccurate || is_optimal_at(result, -0.5, 1e-6)) << price;
  }
}

TEST(Scales, AGainThatNearlyCancelsIsNotZero) {
  for (const char* gain : {"b=1e-3", "b=1e-9", "b=1e-11", "b=1e-13"})
    EXPECT_NE(scaled("cancelling_gain", {gain}).status, Status::infeasible) << gain;
  EXPECT_EQ(scaled("cancelling_gain", {"b=0"}).status, Status::infeasible);
}

TEST(Scales, AGainThatFadesIsNotZero) {
  // The difference of two rooms decays as e^(−3t), so a heater that stops at t = 1 needs some 1e17.
  const Result result =
      cart({"horizon.tf=16", "dynamics.A=[[-2,1],[1,-2]]", R"(dynamics.B=["t<1",0])",
            R"(boundary.xf=["free","free"])", "constraint=[{x=[1,-1],lower=1e-3,at=16}]"});
  EXPECT_NE(result.status, Status::infeasible);
}

TEST(Scales, AConflictNamesTheBoundThatGrowthMagnifies) {
  const Result result = scalar({"horizon.tf=20", "dynamics.A=[[1]]", "boundary.x0=[1.1]",
                                "bounds.lower=-1", "bounds.upper=1", "bounds.x_upper=2"});
  EXPECT_EQ(result.status, Status::infeasible);
  EXPECT_THAT(result.message, HasSubstr("x1 (upper)"));
}

TEST(Scales, ACostFarBelowTheDatasIsStillFound) {
  EXPECT_TRUE(is_optimal_at(
      scalar({"cost.r=0", "cost.u_price=\"t-1e-4\"", "bounds.lower=0", "bounds.upper=1"}), -5e-9,
      1e-6));
}

TEST(Scales, ACostThatVanishesGetsOnlyItsRounding) {
  for (const std::vector<std::string>& idle :
       {std::vector<std::string>{"cost.u_price=1", "bounds.lower=0"},
        {"cost.u_price=1e9", "cost.r=0", "bounds.lower=0", "bounds.x_lower=0"},
        {"cost.fuel=1", "cost.r=0", "bounds.x_upper=1"},
        {"cost.Q=1", "cost.x_ref=\"t^2\"", "cost.u_ref=\"2*t\""}}) {
    const Result result = scalar(idle);
    EXPECT_EQ(result.status, Status::optimal) << idle[0] << ": " << result.message;
    EXPECT_LE(std::abs(result.objective), 1e-24) << idle[0];
    EXPECT_LE(result.certificate.cost_scale, 1e-15) << idle[0];
  }
}

TEST(Scales, TheGapBoundsTheControlsError) {
  // u = −(20/3) max(0, 1 − min(t, 1 − t) / 0.3)
  ProblemFile file =
      example("lq/position_limit", {"limit=0.1", "solver.gap=1e-7", "solver.method=newton"});
  const Result result = checked_solve(MPI_COMM_SELF, file.problem, file.options);
  double error = 0, norm = 0;
  for (std::size_t k = 0; k < result.solution.t.size(); ++k) {
    const double t = result.solution.t[k],
                 exact = -20.0 / 3 * std::max(0.0, 1 - std::min(t, 1 - t) / 0.3);
    error = std::hypot(error, result.solution.u(k, 0) - exact);
    norm = std::hypot(norm, exact);
  }
  EXPECT_LE(error / norm, result.certificate.control_error);
  EXPECT_LE(result.certificate.control_error, 4e-4);
  EXPECT_TRUE(std::isnan(scaled("shadow_price_kink").certificate.control_error));
}

TEST(Unboxed, RowsBoundAControlInAProof) {
  EXPECT_EQ(scaled("rows_on_u_only").status, Status::infeasible);
  // A diamond lets either control reach 1, and so x reach 0.25.
  const std::vector<std::string> diamond{
      "dynamics.B=[[0,0],[1,0]]",
      "constraint=[{u=[1,1],lower=-1,upper=1},{u=[1,-1],lower=-1,upper=1}]"};
  EXPECT_EQ(scaled("rows_on_u_only", diamond).status, Status::infeasible);
}

TEST(Unboxed, RowsHoldAControlWithoutWeight) {
  // The furthest from rest to rest in unit time.
  EXPECT_TRUE(is_optimal_at(
      scaled("rows_on_u_only", {"cost.r=0", R"(boundary.xf=["free",0])", "cost.xf_price=[-1,0]"}),
      -0.25, 1e-9));
}

TEST(Unboxed, ASpillwayTakesWhatTheTurbineCannot) {
  // An inflow of 3 fills a full reservoir, whose turbine earns 1 on each unit up to 2.
  const Result result =
      scalar({"dynamics.B=[[-1,-1]]", "dynamics.c=[3]", "cost.r=0", "cost.u_price=[-1,0]",
              "bounds.lower=0", "bounds.upper=[2,inf]", "bounds.x_lower=0", "bounds.x_upper=1",
              "boundary.x0=[1]", "boundary.xf=[1]"});
  EXPECT_TRUE(is_optimal_at(result, -2, 1e-9));
}

TEST(Unboxed, AnImpulseIsNamedWithItsTime) {
  const Result result =
      scalar({R"(dynamics.controls=["spill"])", "cost.r=0", "cost.u_price=\"1+abs(t-0.25)\"",
              "bounds.lower=0", "boundary.xf=[1]"});
  EXPECT_EQ(result.status, Status::inaccurate);
  EXPECT_THAT(result.message, HasSubstr("an impulse in spill at t = 0.25"));
  const Result at_once = scalar({"horizon.tf=10", "cost.r=0", "cost.Q=1", "boundary.x0=[1]"});
  EXPECT_EQ(at_once.status, Status::inaccurate);
  EXPECT_THAT(at_once.message, HasSubstr("an impulse in u1 at t = 0,"));
}

TEST(Unboxed, ACostWithoutEndIsNoOptimum) {
  for (const char* price : {"cost.u_price=-1", "cost.u_price=\"t-1e-3\""}) {
    EXPECT_THAT(
        [&] {
          scalar({"cost.r=0", price, "bounds.lower=0"});
        },
        testing::ThrowsMessage<InputError>(HasSubstr("without end as u1 grows")))
        << price;
  }
}

TEST(Unboxed, AnAnswerIsRejectedWhereAMissingBoundWouldLetItGain) {
  ProblemFile file = test_problem("general/scalar", {"cost.r=0", "cost.u_price=\"t-1e-2\"",
                                                     "bounds.lower=0", "bounds.upper=1"});
  const Result boxed = solve_exactly(file.problem);
  ASSERT_EQ(boxed.status, Status::optimal) << boxed.message;
  file.problem.upper = {};
  const Certificate open = verify(MPI_COMM_WORLD, file.problem, boxed);
  EXPECT_FALSE(open.passed);
  EXPECT_GT(open.duality_gap, 1);
}

}  // namespace
}  // namespace rachford::test
