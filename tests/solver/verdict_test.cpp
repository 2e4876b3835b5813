#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <numbers>

#include "runtime/numbers.hpp"
#include "support/examples.hpp"

namespace rachford::test {
namespace {

using testing::HasSubstr;

/// Each runs by default and with Newton's method.
class Verdict : public testing::TestWithParam<std::string> {
 protected:
  /// A certified result must also pass when it is judged afresh.
  [[nodiscard]] static Result solved(const std::string& name,
                                     std::vector<std::string> overrides = {}) {
    overrides.insert(overrides.end(), {"solver.method=" + GetParam(), "output.samples=401"});
    const ProblemFile file = test_problem("verdicts/" + name, overrides);
    Result result = checked_solve(MPI_COMM_WORLD, file.problem, file.options);
    const Certificate again = verify(MPI_COMM_WORLD, file.problem, result);
    EXPECT_EQ(again.passed, result.certificate.passed) << name << ": " << again.reason;
    return result;
  }

  /// x' = −x + u on [0, T] from 1 to 0 with 0 ≤ u ≤ 1, but for the overrides.
  [[nodiscard]] static Result scalar(std::vector<std::string> overrides) {
    return solved("drain_threshold", std::move(overrides));
  }
};

TEST_P(Verdict, HugeBoundOnOneStretchLeavesTheRestExact) {
  for (const char* huge : {"M=1e20", "M=1e30", "M=1e99", "M=inf"}) {
    EXPECT_TRUE(is_optimal_at(solved("bigm_window", {huge}), 7.927161692503, 1e-11)) << huge;
    const Result notch = solved("bigm_notch", {huge});
    ASSERT_EQ(notch.status, Status::infeasible) << huge;
    EXPECT_NEAR(notch.infeasibility->end_state[0], 18 - 0.01 * std::sqrt(std::numbers::pi), 1e-10);
  }
}

TEST_P(Verdict, HugeBoundThatFadesSmoothlyLeavesTheRestExact) {
  const Result notch =
      solved("bigm_notch", {"bounds.upper=\"M*exp(-(t/0.1)^2) + 2 - 2*exp(-((t-5)/0.005)^2)\""});
  ASSERT_EQ(notch.status, Status::infeasible) << notch.message;
  EXPECT_NEAR(notch.infeasibility->end_state[0], 18 - 0.01 * std::sqrt(std::numbers::pi), 1e-10);
}

TEST_P(Verdict, HugeValueOnOneStretchOfAnyEntryLeavesTheRestExact) {
  // After the waypoint x' = b u + c, with one of b, c and r holding a narrow bump.
  const std::string bump = "exp(-((t-5)/0.005)^2)";
  const double area = 0.005 * std::sqrt(std::numbers::pi);
  const auto with = [&](const std::string& entry) {
    return solved("bigm_window", {"bounds.upper=inf", "boundary.xf=[1]", entry});
  };
  EXPECT_TRUE(is_optimal_at(with("dynamics.B=[\"t<1 ? M : 1+" + bump + "\"]"),
                            0.5 / (9 + 2 * area + area / std::numbers::sqrt2)));
  EXPECT_TRUE(is_optimal_at(with("cost.r=\"t<1 ? M : 1/(1+" + bump + ")\""), 0.5 / (9 + area)));
  const Result pushed =
      solved("bigm_window", {"bounds.upper=inf", "boundary.xf=[\"free\"]", "boundary.x0=[-1]",
                             "dynamics.c=[\"t>1 ? M : exp(-((t-0.5)/0.005)^2)\"]"});
  EXPECT_TRUE(is_optimal_at(pushed, std::pow(1 - area, 2) / 2));
}

TEST_P(Verdict, ControlInSmallUnitsStillHelps) {
  const Result result = solved("brake_pascal");
  ASSERT_TRUE(is_optimal_at(result, 2.16216216168e15, 1e-11));
  EXPECT_EQ(result.solution.u(0, 0), -1);
  EXPECT_NEAR(result.solution.u(0, 1), 2.162e7, 1e4);
  // At its bound the brake takes 5 × 9.5 off the speed, and the motor 10.
  EXPECT_EQ(solved("brake_pascal", {"boundary.x0=[57.49, 0]"}).status, Status::optimal);
  EXPECT_EQ(solved("brake_pascal", {"boundary.x0=[57.51, 0]"}).status, Status::infeasible);
}

TEST_P(Verdict, UnstableStateThatIsBroughtToRestStaysThere) {
  const Result result = solved("coast_unstable");
  ASSERT_TRUE(is_optimal_at(result, 1 / (1 - std::exp(-2.0))));
  EXPECT_EQ(result.solution.x.values.back(), 0);
}

TEST_P(Verdict, StatesTooSensitiveToKnowAreNotOptimal) {
  // The waypoint puts x on the stable direction of a saddle, which rounding leaves as e^t.
  const Result result =
      solved("coast_unstable", {"dynamics.A=[[0,1],[1,0]]", "dynamics.B=[0,1]", "boundary.x0=[1,0]",
                                "waypoint=[{t=1, x=[0.3, -0.3]}]"});
  ASSERT_EQ(result.status, Status::inaccurate);
  ASSERT_THAT(result.message, HasSubstr("from t = "));
  const double from = std::stod(result.message.substr(result.message.find("= ") + 2));
  EXPECT_GT(from, 5);
  EXPECT_LT(from, 25);
}

TEST_P(Verdict, StateThatOnlyFadesNeverArrives) {
  for (const double horizon : {1.0, 28.3, 40.0, 100.0}) {
    const Result result = scalar({fmt::format("T={}", horizon)});
    ASSERT_EQ(result.status, Status::infeasible) << horizon;
    EXPECT_NEAR(result.infeasibility->end_state[0] * std::exp(horizon), 1, 1e-9);
  }
  for (const char* horizon : {"T=200", "T=800", "T=1e5"}) {
    EXPECT_NE(scalar({horizon}).status, Status::optimal) << horizon;
    EXPECT_NE(scalar({horizon, "dynamics.B=[0]"}).status, Status::optimal) << horizon;
    EXPECT_EQ(scalar({horizon, "bounds.lower=-1"}).status, Status::optimal) << horizon;
  }
  // Nor does it when it feeds a state whose own control is far larger.
  EXPECT_NE(scalar({"T=60", "dynamics.A=[[-1,0],[1,0]]", "dynamics.B=[[1,0],[0,1]]",
                    "boundary.x0=[1,0]", "boundary.xf=[0,20]"})
                .status,
            Status::optimal);
}

TEST_P(Verdict, FreeStartThatFadesIsNotInfeasible) {
  const Result result = solved("free_start_fades");
  EXPECT_TRUE(result.status == Status::inaccurate || is_optimal_at(result, 0));
}

TEST_P(Verdict, SlowPolesBesideAFastOneAreNotUnreachable) {
  const Result result = solved("stiff_unreachable");
  EXPECT_TRUE(result.status == Status::inaccurate || is_optimal_at(result, 2.463e10, 1e-3));
  EXPECT_EQ(solved("stiff_unreachable",
                   {"dynamics.A=[[-1e4,0,0,0],[1,-1,0,0],[1,0,-1,0],[1,0,0,-2]]", "l=1e4"})
                .status,
            Status::infeasible);
}

TEST_P(Verdict, NearestControlFollowsAFadingDual) {
  const Result result = solved("nearest_lag");
  ASSERT_EQ(result.status, Status::infeasible);
  EXPECT_THAT(result.solution.u.values, testing::Each(1));
  EXPECT_TRUE(result.switching_times[0].empty());
  EXPECT_NEAR(result.infeasibility->end_state[1], 40, 1e-10);
  const Result longer = solved("nearest_lag", {"horizon.tf=1000"});
  ASSERT_EQ(longer.status, Status::infeasible);
  EXPECT_THAT(longer.message, HasSubstr("too small to determine the nearest control"));
}

TEST_P(Verdict, HeavyAxisDoesNotHideALightOne) {
  for (const char* mass : {"mass=1e-12", "mass=1", "mass=1e6", "mass=1e15"}) {
    const Result result = solved("two_axes", {mass});
    ASSERT_EQ(result.status, Status::infeasible) << mass;
    EXPECT_NEAR(result.infeasibility->distance, 0.1 * std::sqrt(3) / 2, 1e-10) << mass;
    EXPECT_EQ(solved("two_axes", {mass, "a=3.999999"}).status, Status::infeasible) << mass;
    EXPECT_EQ(solved("two_axes", {mass, "a=4.000001"}).status, Status::optimal) << mass;
  }
}

TEST_P(Verdict, TinyMoveFromALargeOffset) {
  EXPECT_TRUE(is_optimal_at(solved("jerk_arrived"), 2.58892032393e-18));
}

TEST_P(Verdict, TargetAtTheEdgeOfReach) {
  EXPECT_TRUE(is_optimal_at(solved("thermal_stall"), 0.7656535986, 1e-9));
}

TEST_P(Verdict, MissingBoundWhereTheDualVanishesOrFades) {
  const std::vector<std::vector<std::string>> cases{
      // w vanishes at tf, to first and to third order, and for an oscillator.
      {"T=1", "dynamics.A=[[0,1],[0,0]]", "dynamics.B=[0,1]", "boundary.x0=[0,0]",
       R"(boundary.xf=[-1,"free"])"},
      {"T=1", "dynamics.A=[[0,1,0,0],[0,0,1,0],[0,0,0,1],[0,0,0,0]]", "dynamics.B=[0,0,0,1]",
       "boundary.x0=[0,0,0,0]", R"(boundary.xf=[-1,"free","free","free"])"},
      {"T=3", "dynamics.A=[[0,1],[-1,0]]", "dynamics.B=[0,1]", "boundary.x0=[0,0]",
       R"(boundary.xf=[-1,"free"])"},
      // It fades past the range of a double, and B itself vanishes.
      {"T=5000", "boundary.xf=[-1]"},
      {"T=1", R"(dynamics.B=["t^2"])", "boundary.xf=[-1]"}};
  for (std::vector<std::string> overrides : cases) {
    for (const char* upper : {"bounds.upper=inf", "bounds.upper=1e30"}) {
      overrides.emplace_back(upper);
      const Result result = scalar(overrides);
      EXPECT_EQ(result.status, Status::infeasible) << overrides[1] << upper << result.message;
    }
  }
}

TEST_P(Verdict, HugeBoundIsNotAMissingOne) {
  // A control of 1e15 would do, since it acts with a gain of 1e-15.
  const std::vector<std::string> weak{"T=1", "dynamics.B=[[1, 1e-15]]", "boundary.xf=[3]"};
  const auto with = [&](const char* upper) {
    std::vector<std::string> overrides = weak;
    overrides.emplace_back(upper);
    return scalar(overrides).status;
  };
  EXPECT_EQ(with("bounds.upper=[1, 1e20]"), Status::optimal);
  EXPECT_EQ(with("bounds.upper=[1, 1e14]"), Status::infeasible);
}

TEST_P(Verdict, SmallMoveIsNotTakenForFreeMotion) {
  const std::vector<std::string> lag{"bounds.lower=-1", "dynamics.B=[0,1]"};
  const auto with = [&](std::vector<std::string> overrides) {
    overrides.insert(overrides.begin(), lag.begin(), lag.end());
    return scalar(overrides);
  };
  // The free start absorbs the first target, however large, which leaves J = move² / 2T.
  EXPECT_TRUE(is_optimal_at(with({"T=24", "dynamics.A=[[-1,1],[0,0]]", R"(boundary.x0=["free",0])",
                                  "boundary.xf=[3e6,1]"}),
                            1.0 / 48));
  EXPECT_TRUE(is_optimal_at(with({"T=20", "dynamics.A=[[-1,1],[0,0]]", R"(boundary.x0=["free",0])",
                                  "boundary.xf=[1,1e-6]"}),
                            2.5e-14));
  const Result stiff = with({"T=1", "dynamics.A=[[-1e9,1e9],[0,0]]", "boundary.x0=[0,1]",
                             R"(boundary.xf=[1.000001,"free"])"});
  EXPECT_TRUE(is_optimal_at(stiff, 5e-13, 1e-6));
}

TEST_P(Verdict, EffectThatFadesBesideALastingModeIsNotZero) {
  // Two tanks level out after a pump has moved some of one into the other.
  const std::vector<std::string> tanks{"T=16", "dynamics.A=[[-1,1],[1,-1]]", "boundary.x0=[1,1]",
                                       R"(boundary.xf=[2,"free"])"};
  for (const auto& [gain, bound] : {std::pair{"t<1", "inf"}, {"1", "t<1 ? 1e20 : 1"}}) {
    std::vector<std::string> overrides = tanks;
    overrides.insert(overrides.end(), {fmt::format(R"x(dynamics.B=["{0}", "-({0})"])x", gain),
                                       fmt::format(R"x(bounds.lower="-({})")x", bound),
                                       fmt::format(R"(bounds.upper="{}")", bound)});
    EXPECT_NE(scalar(overrides).status, Status::infeasible) << gain;
  }
}

TEST_P(Verdict, UnstablePlantWhoseControlOnlyActsLate) {
  EXPECT_TRUE(is_optimal_at(scalar({"T=30", "dynamics.A=[[1]]", R"(dynamics.B=["t>29"])",
                                    "boundary.x0=[0]", "boundary.xf=[1]"}),
                            1 / (std::exp(2.0) - 1)));
  EXPECT_NE(
      scalar({"T=40", "dynamics.A=[[1]]", R"(dynamics.B=["t>39"])", "bounds.lower=-inf"}).status,
      Status::infeasible);
}

TEST_P(Verdict, PeriodicStateThatBarelyDecaysIsNotInfeasible) {
  // x = 1e11 is periodic with u = 0.
  Problem problem;
  problem.tf = 1;
  problem.A = {{-1e-11}};
  problem.B = {{1}};
  problem.c = {1};
  problem.lower = {-0.5};
  problem.upper = {0.5};
  problem.E0 = {{1}};
  problem.Ef = {{-1}};
  problem.e = {0};
  EXPECT_NE(solve_exactly(problem).status, Status::infeasible);
}

TEST_P(Verdict, FreeStartOfAnUnstablePlant) {
  // x = −1 rests under the drift, and only that start arrives without a control.
  EXPECT_TRUE(
      is_optimal_at(scalar({"T=24", "dynamics.A=[[1]]", "dynamics.c=[1]", "bounds.lower=-inf",
                            R"(boundary.x0=["free"])", "boundary.xf=[-1]"}),
                    0));
  // The periodic row and xf fix the start between them, which cancels a growth of e^24.
  EXPECT_TRUE(
      is_optimal_at(scalar({"T=24", "dynamics.A=[[1]]", "bounds.lower=-inf", "bounds.upper=inf",
                            R"(boundary.x0=["free"])", "boundary.xf=[1]", "boundary.E0=[1]",
                            "boundary.Ef=[-1]", "boundary.e=[0]"}),
                    std::tanh(12.0)));
}

INSTANTIATE_TEST_SUITE_P(By, Verdict, testing::Values("dr", "newton"),
                         [](const auto& test) { return test.param; });

}  // namespace
}  // namespace rachford::test
