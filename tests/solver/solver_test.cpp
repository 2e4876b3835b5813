#include "rachford/solver.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "support/examples.hpp"

namespace rachford::test {
namespace {

/// x'' = u follows sin t within a speed limit.
Problem follower() {
  Problem problem = double_integrator(2);
  problem.tf = 2;
  problem.xf = {};
  problem.Q = {{10, 0}};
  problem.x_ref = {[](double t) { return std::sin(t); }, 0};
  problem.x_lower = {-9, -0.8};
  problem.x0 = {0, 0};
  return problem;
}

TEST(Solver, GivesTheColdAnswerAtEachStepOfALoop) {
  constexpr double step = 0.1;
  for (const bool is_held : {false, true}) {
    Problem problem = follower();
    if (is_held) problem.sample_time = step;
    Solver solver(problem);
    PartialState x = problem.x0;
    for (int k = 0; k < 40; ++k) {
      const Solver::Answer answer = solver.solve({.x0 = x, .t0 = k * step});
      ASSERT_EQ(answer.status(), Status::optimal) << k;
      if (k % 8 == 7) {
        EXPECT_TRUE(is_optimal_at(solve_exactly(solver.problem()), answer.objective(), 1e-8));
        EXPECT_TRUE(verify(MPI_COMM_WORLD, solver.problem(), answer.result()).passed);
      }
      const Solution next = answer.at({(k + 1) * step});
      x = {next.x(0, 0), next.x(0, 1)};
    }
  }
}

TEST(Solver, NeedsOneFactorisationWhileTheActiveSetStays) {
  Problem problem = follower();
  problem.sample_time = 0.1;
  problem.x_ref = {5, 0};
  Solver solver(problem);
  ASSERT_EQ(solver.solve().status(), Status::optimal);
  EXPECT_EQ(solver.solve({.x0 = PartialState{1e-4, 0}}).result().newton_iterations, 1);
}

TEST(Solver, LeavesOutAWaypointUntilTheHorizonReachesIt) {
  Problem problem = follower();
  problem.sample_time = 0.25;
  problem.waypoints = {{2.6, {0.5, std::nullopt}}};
  Solver solver(problem);
  ASSERT_EQ(solver.solve().status(), Status::optimal);
  EXPECT_TRUE(solver.problem().waypoints.empty());
  EXPECT_NEAR(solver.solve({.t0 = 1}).at({2.6}).x(0, 0), 0.5, 1e-12);
}

TEST(Solver, IsAsItWasAfterBadInput) {
  Problem problem = follower();
  problem.sample_time = 0.25;
  Solver solver(problem);
  const Solver::Answer first = solver.solve();
  EXPECT_THROW(solver.solve({.x0 = PartialState{1}}), InputError);
  EXPECT_THROW(solver.solve({.t0 = 3, .lower = std::vector<Signal>{5}}), InputError);
  EXPECT_THROW(static_cast<void>(first.at({2.1})), InputError);
  EXPECT_NEAR(solver.solve().objective(), first.objective(), 1e-10);
}

}  // namespace
}  // namespace rachford::test
