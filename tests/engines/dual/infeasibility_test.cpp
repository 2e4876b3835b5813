#include <cmath>
#include <numbers>

#include "runtime/numbers.hpp"
#include "support/examples.hpp"

namespace rachford::test {
namespace {

constexpr double least_bound = 1 + std::numbers::sqrt2;

testing::AssertionResult is_proved(const Result& result, Claim kind) {
  if (result.status == Status::infeasible && result.certificate.passed &&
      result.infeasibility->kind == kind && std::isnan(result.objective)) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << to_string(result.status) << ": " << result.message;
}

TEST(Infeasibility, GivesTheNearestBangBangControl) {
  for (const char* setting : {"solver.method=dr", "solver.method=newton", "solver.polish=false"}) {
    const Result result = solve_example("double_integrator", {"a=2", setting});
    ASSERT_TRUE(is_proved(result, Claim::bounds));
    EXPECT_NEAR(result.infeasibility->distance, 0.19728393323, 1e-11);
    EXPECT_NEAR(result.infeasibility->least_distance, 0.19728393323, 1e-11);
    ASSERT_EQ(result.switching_times[0].size(), 1U);
    const double s = result.switching_times[0][0];
    EXPECT_NEAR(s, 0.70116, 1e-6);
    for (const double u : result.solution.u.values) ASSERT_EQ(std::abs(u), 2);
    // u = −2 and then +2.
    EXPECT_NEAR(result.infeasibility->end_state[0], 2 * (1 - s) * (1 - s), 1e-10);
    EXPECT_NEAR(result.infeasibility->end_state[1], 3 - 4 * s, 1e-10);
  }
}

TEST(Infeasibility, IsDecidedOnBothSidesOfTheThreshold) {
  for (const double offset : {1e-5, 1e-9}) {
    for (const Method method : {Method::dr, Method::newton}) {
      Options options;
      options.method = method;
      options.grid = 500;
      options.max_iterations = 500;
      EXPECT_TRUE(
          is_proved(checked_solve(MPI_COMM_WORLD, double_integrator(least_bound - offset), options),
                    Claim::bounds));
      EXPECT_EQ(
          checked_solve(MPI_COMM_WORLD, double_integrator(least_bound + offset), options).status,
          Status::optimal);
    }
  }
}

TEST(Infeasibility, OfOneAxisLeavesTheOtherAtItsOptimum) {
  for (const double other_bound : {3.0, infinity}) {
    Problem problem;
    problem.tf = 1;
    problem.A = {{0, 1, 0, 0}, {0, 0, 0, 0}, {0, 0, 0, 1}, {0, 0, 0, 0}};
    problem.B = {{0, 0}, {1, 0}, {0, 0}, {0, 1}};
    problem.lower = {-2, -other_bound};
    problem.upper = {2, other_bound};
    problem.x0 = {0, 1, 0, 1};
    problem.xf = {0, 0, 0, 0};
    const Result result = solve_exactly(problem);
    ASSERT_TRUE(is_proved(result, Claim::bounds));
    EXPECT_NEAR(result.infeasibility->distance, 0.19728393323 * std::sqrt(3), 1e-9);
    EXPECT_NEAR(result.infeasibility->end_state[2], 0, 1e-7);
  }
}

TEST(Infeasibility, IsProvedForOneSidedAndEqualBounds) {
  Problem problem = double_integrator(infinity);
  problem.lower = {0};  // It can't brake.
  EXPECT_TRUE(is_proved(solve_exactly(problem), Claim::bounds));
  // u = 0 misses by the norm of the unconstrained optimum, 6t − 4.
  const Result fixed = solve_exactly(double_integrator(0));
  ASSERT_TRUE(is_proved(fixed, Claim::bounds));
  EXPECT_NEAR(fixed.infeasibility->distance, 2, 1e-12);
}

TEST(Infeasibility, IsNotClaimedWhenAWeakUnboundedControlCanHelp) {
  Problem problem = double_integrator(2);
  problem.B = {{0, 0}, {1, 1e-5}};
  problem.lower = {-2, -infinity};
  problem.upper = {2, infinity};
  // The weak control has to bridge the gap, at 1e5 times its size.
  EXPECT_TRUE(is_optimal_at(solve_exactly(problem), 1.5e10 * std::pow(0.19728393323, 2), 1e-8));
}

TEST(Infeasibility, NamesTheCombinationThatCannotMove) {
  const Result result = solve_example("twin_carts", {"target=3.5"});
  ASSERT_TRUE(is_proved(result, Claim::unreachable));
  const double root = std::sqrt(5);
  const std::vector<double> expected{-2 / root, 0, 1 / root, 0};
  for (int i = 0; i < 4; ++i) EXPECT_NEAR(result.infeasibility->direction[i], expected[i], 1e-12);
  EXPECT_NEAR(result.infeasibility->miss, 0.5 / root, 1e-12);
}

TEST(Infeasibility, MeasuresTheMissAtTheEndPastAnUnstableMode) {
  Problem problem;
  problem.tf = 6;
  problem.A = {{0, 0, 0}, {0, 4, 0}, {0, 0, -1}};
  problem.B = {{1}, {0}, {0}};
  problem.x0 = {0, 0, 0};
  problem.xf = {1, 1, 1};
  const Result result = solve_exactly(problem);
  ASSERT_TRUE(is_proved(result, Claim::unreachable));
  EXPECT_NEAR(result.infeasibility->miss, std::numbers::sqrt2, 1e-12);
  problem.x0[1] = 1;
  EXPECT_NEAR(solve_exactly(problem).infeasibility.value().miss / (std::exp(24) - 1), 1, 1e-10);
}

TEST(Infeasibility, OfOneStageIsProvedThoughTheNextIsUnbounded) {
  Problem problem = double_integrator(2);
  problem.tf = 2;
  problem.waypoints = {{1, {0, 0}}};
  problem.xf = {1, 0};
  problem.upper = {[](double t) { return t < 1 ? 2 : infinity; }};
  problem.lower = {[](double t) { return t < 1 ? -2 : -infinity; }};
  const Result result = solve_exactly(problem);
  ASSERT_TRUE(is_proved(result, Claim::bounds));
  EXPECT_NEAR(result.infeasibility->distance, 0.19728393323 * std::sqrt(3), 1e-9);
}

TEST(Infeasibility, CoversContradictoryConditions) {
  Problem problem = double_integrator(3);
  problem.Ef = {{2, 0}};
  problem.e = {1};
  const Result result = solve_exactly(problem);
  ASSERT_TRUE(is_proved(result, Claim::unreachable));
  EXPECT_NEAR(result.infeasibility->miss, 0.5, 1e-12);
}

TEST(Sensitivities, MatchFiniteDifferences) {
  for (const char* name : {"double_integrator", "periodic", "time_varying", "rendezvous"}) {
    Problem problem = example(name).problem;
    std::vector<double*> targets;
    const auto collect = [&](PartialState& state) {
      for (auto& entry : state) {
        if (entry) targets.push_back(&*entry);
      }
    };
    collect(problem.x0);
    collect(problem.xf);
    for (double& entry : problem.e) targets.push_back(&entry);
    for (Waypoint& waypoint : problem.waypoints) collect(waypoint.x);
    const Result base = solve_exactly(problem);
    ASSERT_EQ(base.sensitivities.size(), targets.size());
    for (std::size_t row = 0; row < targets.size(); ++row) {
      const double value = *targets[row];
      const double step = std::min(1e-5 * base.objective / std::abs(base.sensitivities[row]), 1e-5);
      const auto objective_at = [&](double moved) {
        *targets[row] = moved;
        return solve_exactly(problem).objective;
      };
      const double slope = (objective_at(value + step) - objective_at(value - step)) / (2 * step);
      *targets[row] = value;
      EXPECT_NEAR(base.sensitivities[row], slope,
                  1e-5 * std::abs(slope) + 1e-13 * base.objective / step)
          << name << " row " << row;
    }
  }
}

TEST(Sensitivities, AreMissingForRowsThatCannotMoveAlone) {
  Problem problem = double_integrator(infinity);
  problem.Ef = {{0, 3}};
  problem.e = {0};
  const std::vector<double> slopes = solve_exactly(problem).sensitivities;
  ASSERT_EQ(slopes.size(), 5U);
  EXPECT_NEAR(slopes[0], 6, 1e-11);
  EXPECT_NEAR(slopes[1], 4, 1e-11);
  EXPECT_NEAR(slopes[2], -6, 1e-11);
  EXPECT_TRUE(std::isnan(slopes[3]) && std::isnan(slopes[4]));
}

TEST(Sensitivities, LieWithinTheirErrorBars) {
  const Result result = solve_exactly(double_integrator(infinity));
  const std::vector<double> exact{6, 4, -6, 2};
  for (std::size_t row = 0; row < exact.size(); ++row) {
    EXPECT_NEAR(result.sensitivities[row], exact[row], result.sensitivity_errors[row]);
    EXPECT_LT(result.sensitivity_errors[row], 1e-10);
  }
}

TEST(Sensitivities, AreFlaggedWhereTheOptimumHasAKink) {
  Problem problem;
  problem.tf = 2;
  problem.A = {{0, 0}, {1, 0}};
  problem.B = {{1, 0}, {0, 1}};
  problem.x0 = {0, 0};
  // The first control is fixed, at its bound, or at rest on its bound. The second is free.
  for (const auto& [lower, upper, end] :
       {std::tuple{0.5, 0.5, 1.0}, {-1.0, 0.5, 1.0}, {0.0, 1.0, 0.0}}) {
    problem.lower = {lower, -9};
    problem.upper = {upper, 9};
    problem.xf = {end, end};
    const Result result = solve_exactly(problem);
    ASSERT_EQ(result.status, Status::optimal) << result.message;
    EXPECT_TRUE(std::isnan(result.sensitivity_errors[0]) &&
                std::isnan(result.sensitivity_errors[2]))
        << lower;
    EXPECT_LT(result.sensitivity_errors[3], 1e-6) << lower;
  }
}

TEST(SwitchingTimes, LeaveOutCrossingsAtTheEnds) {
  // u = 6t − 4 starts on its bound.
  EXPECT_TRUE(solve_exactly(double_integrator(4)).switching_times[0].empty());
  // w = 1 − t vanishes at tf, where the nearest control's last ramp lies.
  Problem problem = double_integrator(1);
  problem.xf = {5, std::nullopt};
  const Result result = solve_exactly(problem);
  ASSERT_TRUE(is_proved(result, Claim::bounds));
  EXPECT_TRUE(result.switching_times[0].empty());
}

}  // namespace
}  // namespace rachford::test
