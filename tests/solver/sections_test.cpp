#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "support/examples.hpp"
#include "support/large_models.hpp"

namespace rachford::test {
namespace {

using testing::HasSubstr;

double time_of(int stop) { return stop + 0.3 * std::sin(2.1 * stop); }
double place_of(int stop) { return 0.2 * stop + std::sin(0.7 * stop) + 0.3 * std::cos(1.9 * stop); }

/// x'' = u through the places, with free speeds at both ends.
Problem route(int stretches) {
  Problem problem;
  problem.tf = time_of(stretches);
  problem.A = {{0, 1}, {0, 0}};
  problem.B = {{0}, {1}};
  problem.x0 = {place_of(0), std::nullopt};
  problem.xf = {place_of(stretches), std::nullopt};
  for (int k = 1; k < stretches; ++k)
    problem.waypoints.push_back({time_of(k), {place_of(k), std::nullopt}});
  return problem;
}

/// The natural cubic spline's ½ ∫ u², by elimination in its tridiagonal system.
double spline_energy(int stretches) {
  const auto width = [](int k) { return time_of(k + 1) - time_of(k); };
  const auto slope = [&](int k) { return (place_of(k + 1) - place_of(k)) / width(k); };
  double energy = 0, pivot = 1, side = 0;
  for (int k = 1; k < stretches; ++k) {
    const double link = k > 1 ? width(k - 1) / 6 : 0;
    side = slope(k) - slope(k - 1) - link / pivot * side;
    pivot = (width(k - 1) + width(k)) / 3 - link * link / pivot;
    energy += side * side / pivot / 2;
  }
  return energy;
}

Result in_sections(const Problem& problem) {
  Result result = solved_and_verified(problem);
  EXPECT_EQ(result.witness.scheme, "sections") << result.message;
  return result;
}

TEST(Sections, MatchTheSplinePastTheDenseLimitOnConditions) {
  for (const int stretches : {101, 5000})
    EXPECT_TRUE(is_optimal_at(in_sections(route(stretches)), spline_energy(stretches)));
}

TEST(Sections, AgreeWithTheDenseMethodUnderBoundsAndVaryingData) {
  Problem problem = route(110);
  problem.c = {0.0, [](double t) { return 0.2 * std::sin(t); }};
  problem.lower = {-3.0};
  problem.upper = {3.0};
  std::ranges::reverse(problem.waypoints);
  const Result ours = in_sections(problem), dense = solve_densely(problem);
  ASSERT_EQ(dense.status, Status::optimal) << dense.message;
  EXPECT_TRUE(is_optimal_at(ours, dense.objective));
  EXPECT_GT(dense.switching_times[0].size(), 10);
  EXPECT_THAT(ours.switching_times[0],
              testing::Pointwise(testing::DoubleNear(1e-7), dense.switching_times[0]));
  EXPECT_THAT(ours.sensitivities,
              testing::Pointwise(testing::DoubleNear(1e-7), dense.sensitivities));
  // As earlier releases stored it.
  EXPECT_TRUE(verify(MPI_COMM_WORLD, problem, dense).passed);
}

TEST(Sections, CertifyAnAxisThatIsAtRestOrCoasts) {
  for (const double speed : {0.0, 0.1}) {
    for (const int moving : {0, 30}) {
      Problem problem = route(200);
      problem.x0[0] = 3;
      problem.xf[0] = 3 + speed * problem.tf;
      for (int k = 0; k < 199; ++k) {
        Waypoint& waypoint = problem.waypoints[k];
        waypoint.x[0] = 3 + speed * waypoint.t + (k < moving ? std::sin(k) : 0);
      }
      const Result result = in_sections(problem);
      EXPECT_EQ(result.status, Status::optimal) << result.message;
      EXPECT_EQ(result.objective == 0, moving == 0);
    }
  }
}

TEST(Sections, CertifyARestSoLongThatTheSplineUnderflows) {
  const auto after_a_rest = [](int stretches) {
    Problem problem = route(stretches);
    problem.x0[0] = problem.xf[0] = 0;
    for (int k = 1; k < stretches; ++k) problem.waypoints[k - 1].x[0] = k < 30 ? place_of(k) : 0;
    return in_sections(problem);
  };
  EXPECT_TRUE(is_optimal_at(after_a_rest(1200), after_a_rest(101).objective));
}

TEST(Sections, ProveAConflictWhereItLies) {
  Problem problem = route(3000);
  problem.lower = {-10.0};
  problem.upper = {10.0};
  problem.waypoints[1999].x[0] = place_of(2000) + 30;
  const Result result = in_sections(problem);
  ASSERT_EQ(result.status, Status::infeasible) << result.message;
  EXPECT_THAT(result.witness.elapsed.front(), testing::DoubleNear(1990, 10));
  EXPECT_THAT(result.witness.elapsed.back(), testing::DoubleNear(2010, 10));
  EXPECT_THAT(rejection(route(3000), result), HasSubstr("could not be proved"));
}

TEST(Sections, RejectAnAnswerThatIsOptimalOnlyBetweenItsPins) {
  // Each stop in turn also fixes the speed, and the answer is then offered without that condition.
  const Problem problem = route(120);
  for (int stop = 60; stop <= 68; ++stop) {
    Problem pinned = problem;
    pinned.waypoints[stop - 1].x[1] = 2;
    Result result = in_sections(pinned);
    result.witness.multipliers.erase(result.witness.multipliers.begin() + stop + 2);
    EXPECT_THAT(rejection(problem, result), HasSubstr("adjoint_residual")) << stop;
  }
}

TEST(Sections, DoNotHideAnUnstableStateThatNoWaypointSees) {
  Problem problem = route(4500);
  problem.A = {{0, 1, 0}, {0, 0, 0}, {0, 0, 0.01}};
  problem.B.push_back({0});
  problem.c = {0.0, 0.0, -0.007};
  problem.x0.emplace_back(0.7);
  problem.xf.emplace_back();
  for (Waypoint& waypoint : problem.waypoints) waypoint.x.emplace_back();
  const Result result = in_sections(problem);
  EXPECT_EQ(result.status, Status::inaccurate);
  EXPECT_THAT(result.message, HasSubstr("unstable state"));
}

TEST(Sections, IterateOnlyWhereASettingAsksForIt) {
  EXPECT_EQ(checked_solve(MPI_COMM_WORLD, route(101)).iterations, 0);
  Options options;
  options.polish = false;
  options.grid = 100000;
  const Result result = checked_solve(MPI_COMM_WORLD, route(101), options);
  EXPECT_GT(result.iterations, 0);
  EXPECT_NEAR(result.grid_objective / spline_energy(101), 1, 1e-5);
  EXPECT_NEAR(result.objective / spline_energy(101), 1, 1e-5);
}

}  // namespace
}  // namespace rachford::test
