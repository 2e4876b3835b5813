#include "solver/continuation.hpp"

#include <fmt/format.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <cstring>
#include <thread>

#include "algebra/matrix.hpp"
#include "runtime/watch.hpp"
#include "support/examples.hpp"

namespace rachford::test {
namespace {

std::shared_ptr<Problem> loop_problem(const std::string& name,
                                      const std::vector<std::string>& overrides = {}) {
  return std::make_shared<Problem>(example(name, overrides).problem);
}

Result solved_cold(const Problem& problem) {
  Options options;
  options.method = Method::newton;
  options.samples = 101;
  return checked_solve(MPI_COMM_SELF, problem, options);
}

/// The state after holding `u` for the time `h`, by Runge and Kutta's rule.
PartialState after_holding(const Problem& problem, const Series& u, double h) {
  constexpr int steps = 100;
  const Index n = std::ssize(problem.x0);
  const auto slope = [&](double t, const Vector& x) -> Vector {
    return Vector::NullaryExpr(n, [&](Index i) {
      double sum = problem.c.empty() ? 0 : problem.c[i](t);
      for (Index j = 0; j < n; ++j) sum += problem.A[i][j](t) * x[j];
      for (std::size_t j = 0; j < u.columns; ++j) sum += problem.B[i][j](t) * u(0, j);
      return sum;
    });
  };
  Vector x = Vector::NullaryExpr(n, [&](Index i) { return problem.x0[i].value_or(0); });
  const double d = h / steps;
  for (int k = 0; k < steps; ++k) {
    const double t = problem.t0 + k * d;
    const Vector a = slope(t, x), b = slope(t + d / 2, x + d / 2 * a),
                 c = slope(t + d / 2, x + d / 2 * b);
    x += d / 6 * (a + 2 * b + 2 * c + slope(t + d, x + d * c));
  }
  return {x.begin(), x.end()};
}

/// Calls visit(step, problem, answer). After an infeasible step, the last plan goes on.
template <typename Visit>
void close_loop(const std::string& name, std::vector<std::string> overrides, double h, int steps,
                bool holds, const Visit& visit) {
  const Problem first = example(name, overrides).problem;
  Continuation continuation{Options()};
  PartialState x = first.x0;
  std::shared_ptr<const Resolved> plan;
  double plan_end = 0;
  overrides.resize(overrides.size() + 2);
  for (int k = 0; k < steps; ++k) {
    const double t = k * h;
    overrides.end()[-2] = fmt::format("horizon.t0={}", t);
    overrides.end()[-1] = fmt::format("horizon.tf={}", t + first.tf);
    const std::shared_ptr<Problem> problem = loop_problem(name, overrides);
    problem->x0 = x;
    const std::shared_ptr<const Resolved> answer = continuation.solve(problem);
    visit(k, *problem, *answer);
    if (answer->status == Status::optimal)
      std::tie(plan, plan_end) = std::pair(answer, problem->tf);
    ASSERT_TRUE(plan);
    if (holds) {
      x = after_holding(*problem, plan->at({std::min(t, plan_end)}).u, h);
    } else {
      const Series next = plan->at({t + h}).x;
      x.assign(next.values.begin(), next.values.end());
    }
  }
}

struct ClosedLoopCase {
  const char* name;
  double h;
  int steps;
};

class ClosedLoop : public testing::TestWithParam<ClosedLoopCase> {};

TEST_P(ClosedLoop, ThatFollowsItsAnswersStaysOptimal) {
  const auto [name, h, steps] = GetParam();
  close_loop(name, {}, h, steps, false, [](int k, const Problem& problem, const Resolved& answer) {
    ASSERT_EQ(answer.status, Status::optimal) << k << ": " << answer.result(2).message;
    if (k % 40 != 23) return;
    const Result warm = checked(answer.result(101)), cold = solved_cold(problem);
    EXPECT_NEAR(warm.objective, cold.objective,
                (warm.certificate.duality_gap + cold.certificate.duality_gap + 1e-12) *
                    cold.certificate.cost_scale)
        << k;
    EXPECT_TRUE(verify(MPI_COMM_SELF, problem, warm).passed) << k;
  });
}

TEST_P(ClosedLoop, ThatHoldsItsControlsIsAlwaysDecided) {
  const auto [name, h, steps] = GetParam();
  close_loop(name, {}, h, steps, true, [](int k, const Problem&, const Resolved& answer) {
    EXPECT_THAT(answer.status, testing::AnyOf(Status::optimal, Status::infeasible))
        << k << ": " << answer.result(2).message;
  });
}

INSTANTIATE_TEST_SUITE_P(Examples, ClosedLoop,
                         testing::Values(ClosedLoopCase{"loops/pendulum", 0.01, 200},
                                         ClosedLoopCase{"loops/stop_line", 0.05, 200},
                                         ClosedLoopCase{"loops/quadrotor", 0.02, 30},
                                         ClosedLoopCase{"loops/house", 0.25, 200}),
                         [](const auto& given) {
                           return std::string(given.param.name).substr(std::strlen("loops/"));
                         });

TEST(Continuation, KeepsACarAtItsLineOptimal) {
  // At rest the cost is ½ (goal − line)² over the horizon of 6.
  for (const auto& [goal, cost] : {std::pair{"goal=50", 0.0}, {"goal=60", 300.0}}) {
    double last = not_a_number;
    close_loop("loops/stop_line", {goal}, 0.13, 100, false,
               [&](int k, const Problem&, const Resolved& answer) {
                 EXPECT_EQ(answer.status, Status::optimal) << k;
                 last = answer.objective;
               });
    EXPECT_NEAR(last, cost, 1e-7);
  }
}

TEST(Continuation, TakesAFewSweepsAndKeepsItsMesh) {
  close_loop("loops/pendulum", {}, 0.01, 81, false,
             [&](int k, const Problem& problem, const Resolved& answer) {
               if (k % 20 != 0 || k == 0) return;
               const Result warm = answer.result(2);
               EXPECT_LT(3 * warm.newton_iterations, solved_cold(problem).newton_iterations) << k;
               EXPECT_LT(warm.witness.elapsed.size(), 20U) << k;
             });
}

TEST(Continuation, SolvesUnlikeProblemsInTurn) {
  Continuation continuation{Options()};
  std::vector<std::pair<std::shared_ptr<const Resolved>, Result>> answers;
  for (const char* name :
       {"lq/position_limit", "lq/speed_limit", "lq/least_fuel", "lq/soft_landing",
        "double_integrator", "lq/crane", "lq/position_limit"}) {
    const std::shared_ptr<Problem> problem = loop_problem(name);
    answers.emplace_back(continuation.solve(problem), solved_cold(*problem));
  }
  // Each is described only now, on another thread.
  std::thread([&] {
    for (const auto& [answer, cold] : answers) {
      const Result result = answer->result(101);
      EXPECT_TRUE(is_optimal_at(result, cold.objective, 1e-9));
      EXPECT_EQ(result.solution.t, cold.solution.t);
      EXPECT_EQ(result.constraints.size(), cold.constraints.size());
    }
  }).join();
}

TEST(Continuation, SamplesAtTimesInAnyOrder) {
  // Up to 3 limit, x = limit (1 − (1 − t / 3 limit)³), and then it rests on the limit.
  const auto answer = Continuation(Options()).solve(loop_problem("lq/position_limit"));
  const Solution solution = answer->at({0.5, 1.0 / 6, 0});
  EXPECT_THAT(solution.t, testing::ElementsAre(0.5, 1.0 / 6, 0));
  EXPECT_EQ(solution.x(0, 0), 1.0 / 9);
  EXPECT_EQ(solution.x(0, 1), 0);
  EXPECT_NEAR(solution.x(1, 0), 7.0 / 72, 1e-10);
  EXPECT_NEAR(solution.u(2, 0), -6, 1e-8);
  EXPECT_THROW(static_cast<void>(answer->at({1.01})), InputError);

  // Without the limit, u = −2 throughout.
  const auto free = Continuation(Options()).solve(
      loop_problem("lq/position_limit", {"bounds.x_upper=[inf,inf]"}));
  EXPECT_NEAR(free->at({0.7, 0.5}).x(1, 0), 0.25, 1e-12);
}

TEST(Continuation, KeepsItsStartThroughBadInputAndAStop) {
  Continuation continuation{Options()};
  const auto at_limit = [](const char* limit) {
    return loop_problem("lq/position_limit", {limit});
  };
  const std::int64_t cold = continuation.solve(at_limit("limit=0.11"))->result(2).newton_iterations;
  const std::shared_ptr<Problem> bad = at_limit("limit=0.12");
  bad->x0.pop_back();
  EXPECT_THROW(continuation.solve(bad), InputError);
  {
    const Watch watch([] { return true; });
    const auto stopped = continuation.solve(at_limit("limit=0.12"));
    EXPECT_EQ(stopped->status, Status::interrupted);
    EXPECT_THROW(static_cast<void>(stopped->at({0})), InputError);
  }
  const Result warm = continuation.solve(at_limit("limit=0.111"))->result(2);
  EXPECT_TRUE(is_optimal_at(warm, 4 / (9 * 0.111)));
  EXPECT_LT(warm.newton_iterations, cold - 10);
}

TEST(Continuation, ProvesInfeasibilityByTheLastOptimum) {
  // Braking at 5 from the speed 1 takes the distance 0.1.
  const auto at_limit = [](double limit) {
    return loop_problem("lq/position_limit",
                        {"bounds.lower=-5", "bounds.upper=5", fmt::format("limit={}", limit)});
  };
  using Want = Continuation::Want;
  Continuation continuation{Options()};
  EXPECT_EQ(continuation.solve(at_limit(0.101), {}, Want::quick_verdict)->status,
            Status::inaccurate);
  EXPECT_EQ(continuation.solve(at_limit(0.101), {}, Want::verdict)->status, Status::optimal);
  EXPECT_EQ(continuation.solve(at_limit(0.099), {}, Want::quick_verdict)->status,
            Status::inaccurate);
  const Result proof = continuation.solve(at_limit(0.095), {}, Want::verdict)->result(2);
  EXPECT_EQ(proof.status, Status::infeasible);
  EXPECT_EQ(proof.newton_iterations, 0);
  EXPECT_EQ(continuation.solve(at_limit(0.1001), {}, Want::verdict)->status, Status::optimal);
}

TEST(StartOnABound, ThatRoundingLeftOutsideIsNoFault) {
  for (const auto& [name, on, outside] :
       {std::tuple{"loops/stop_line", "[0,0,0]", "[0,-1e-17,0]"},
        {"loops/stop_line", "[0,8,2]", "[0,8,2.000000000001]"},
        {"loops/stop_line", "[50,0,0]", "[50,-1e-25,-1e-24]"},
        {"loops/stop_line", "[50,0,0]", "[49.999999999998,1.1e-12,-1.5e-11]"},
        {"loops/pendulum", "[0.3,-0.2,0,0]", "[0.3000000000001,-0.2,0,0]"}}) {
    const auto from = [name = name](const char* start) {
      return example(name, {fmt::format("boundary.x0={}", start)});
    };
    EXPECT_TRUE(
        is_optimal_at(solved(from(outside)), solve_exactly(from(on).problem).objective, 1e-9))
        << outside;
  }
}

TEST(StartOnABound, ThatIsOutsideByMoreIsInfeasible) {
  for (const char* start :
       {"boundary.x0=[0,-1e-8,0]", "boundary.x0=[0,8,2.00000001]", "boundary.x0=[50.00000001,0,0]"})
    EXPECT_EQ(solved(example("loops/stop_line", {start})).status, Status::infeasible) << start;
}

TEST(StartOnABound, KeepsTheDigitsOfASmallMotionAtTheTarget) {
  // With the cart on its target and its bound, the problem is homogeneous in the other states.
  const auto cost_at = [](double size) {
    return solve_exactly(
        example("loops/pendulum", {fmt::format("boundary.x0=[0.3,0,{},0]", -size)}).problem);
  };
  EXPECT_TRUE(is_optimal_at(cost_at(1e-6), 1e-8 * cost_at(1e-2).objective, 1e-8));
}

}  // namespace
}  // namespace rachford::test
