#include <cmath>
#include <numbers>

#include "runtime/numbers.hpp"
#include "support/examples.hpp"

namespace rachford::test {
namespace {

using std::numbers::pi;
constexpr std::nullopt_t open = std::nullopt;

/// With the default settings and with Newton's method.
testing::AssertionResult solves_to(const Problem& problem, double objective,
                                   double tolerance = 1e-10) {
  Options options;
  options.samples = 101;
  const auto by_default =
      is_optimal_at(checked_solve(MPI_COMM_WORLD, problem, options), objective, tolerance);
  return by_default ? is_optimal_at(solve_exactly(problem), objective, tolerance) : by_default;
}

Problem one_state(const Signal& a, double tf, std::optional<double> x0, std::optional<double> xf) {
  Problem problem;
  problem.tf = tf;
  problem.A = {{a}};
  problem.B = {{1}};
  problem.x0 = {x0};
  problem.xf = {xf};
  return problem;
}

Problem oscillator(double tf) {
  Problem problem = double_integrator(infinity);
  problem.tf = tf;
  problem.A[1][0] = -1;
  return problem;
}

double paper_objective() { return 3 * reference("double_integrator").objective; }

TEST(HardCases, GrowthBeyondTheRangeOfADouble) {
  // Growth is e^1000. Reaching x(tf) costs nothing, and cancelling x(t0) costs a x(t0)².
  EXPECT_TRUE(solves_to(one_state(50, 20, 0.01, 7), 50 * 1e-4));
  const Result unchecked = solve_exactly(one_state(50, 20, 0.01, open));
  EXPECT_EQ(unchecked.status, Status::inaccurate);
  EXPECT_NE(unchecked.message.find("range of a double"), std::string::npos);
}

TEST(HardCases, HundredsOfSwitches) {
  // u = clip(2b sin t) to ±b saturates from π/6 to 5π/6 of each half period.
  const double b = 0.003;
  const double half_periods = 200;
  Problem problem = oscillator(half_periods * pi);
  problem.lower = {-b};
  problem.upper = {b};
  problem.x0 = {half_periods * b * (pi / 3 + std::sqrt(3) / 2), 0};
  EXPECT_TRUE(solves_to(problem, half_periods * b * b * (4 * pi / 3 - std::sqrt(3)) / 2));
  EXPECT_EQ(solve_exactly(problem).switching_times[0].size(), 400U);
}

TEST(HardCases, HorizonFarFromZero) {
  Problem near = double_integrator(2.5);
  Problem far = near;
  far.t0 = 1e9;
  far.tf = 1e9 + 1;
  EXPECT_TRUE(solves_to(far, paper_objective()));
  near.B[1][0] = [](double t) { return 1 + 0.5 * std::sin(t); };
  far.B[1][0] = [](double t) { return 1 + 0.5 * std::sin(t - 1e9); };
  EXPECT_TRUE(solves_to(far, solve_exactly(near).objective));
}

TEST(HardCases, BoxThatExcludesZero) {
  Problem problem = one_state(0, 1, 0, 1.25);
  problem.B = {{[](double t) { return 2 * t; }}};
  problem.lower = {1};
  problem.upper = {3};
  problem.xf = {0.25 + 7.0 / 6};  // u = max(1, 2t)
  EXPECT_TRUE(solves_to(problem, (0.5 + 7.0 / 6) / 2));
  problem.xf = {open};
  EXPECT_TRUE(solves_to(problem, 0.5));
}

TEST(HardCases, EqualBounds) {
  Problem problem = one_state(0, 2, 0, 3);
  problem.B = {{1, 1}};
  problem.lower = {-5, 0.5};
  problem.upper = {5, 0.5};
  EXPECT_TRUE(solves_to(problem, 1 + 0.25));
  Problem fixed = one_state(0, 2, 0, 1);
  fixed.lower = fixed.upper = {0.5};
  EXPECT_TRUE(solves_to(fixed, 0.25));
}

TEST(HardCases, HugeAndOneSidedBounds) {
  EXPECT_TRUE(solves_to(double_integrator(1e300), 2));
  for (const double upper : {1e30, infinity}) {
    Problem problem = double_integrator(2.5);
    problem.upper = {upper};
    EXPECT_TRUE(solves_to(problem, 2.375));  // u = max(−2.5, 12t − 8.5)
  }
}

TEST(HardCases, ControlWithNoEffect) {
  Problem problem = double_integrator(2.5);
  problem.B = {{0, 0}, {1, 0}};
  EXPECT_TRUE(solves_to(problem, paper_objective()));
  problem.lower = {-2.5, 1};
  EXPECT_TRUE(solves_to(problem, paper_objective() + 0.5));
}

TEST(HardCases, RedundantConditions) {
  Problem problem = double_integrator(2.5);
  problem.E0 = {{1, 1}, {0, 0}, {0, 0}};
  problem.Ef = {{1, 0}, {0, 3}, {0, 0}};
  problem.e = {1, 0, 0};
  EXPECT_TRUE(solves_to(problem, paper_objective()));
}

TEST(HardCases, ZeroOptimalControl) {
  Problem coasting = oscillator(1);
  coasting.xf = {std::sin(1.0), std::cos(1.0)};
  EXPECT_TRUE(solves_to(coasting, 0));
  EXPECT_TRUE(solves_to(one_state(-1, 1, 0, 0), 0));
  EXPECT_TRUE(solves_to(one_state(1, 1, 3, open), 0));
}

TEST(HardCases, UndeterminedInitialStateIsReported) {
  Problem problem = double_integrator(infinity);
  problem.x0[0] = problem.xf[0] = open;
  EXPECT_TRUE(solves_to(problem, 0.5));
  const Result result = solve_exactly(problem);
  EXPECT_EQ(result.undetermined_states, 1);
  EXPECT_NE(result.message.find("undetermined"), std::string::npos);
}

TEST(HardCases, PeriodicAtResonance) {
  // Any start is periodic once u cancels the resonant drift.
  Problem problem = oscillator(2 * pi);
  problem.c = {0, [](double t) { return std::cos(t); }};
  problem.x0 = problem.xf = {};
  problem.E0 = {{1, 0}, {0, 1}};
  problem.Ef = {{-1, 0}, {0, -1}};
  problem.e = {0, 0};
  EXPECT_TRUE(solves_to(problem, pi / 2));
  EXPECT_EQ(solve_exactly(problem).undetermined_states, 2);
}

TEST(HardCases, FreeStartThatDiesOutIsNotTakenForUndetermined) {
  // The optimum is u = 0 from x(t0) = e^50. Taking the start for unseen would give J = 50.
  const Result result = solve_exactly(one_state(-50, 1, open, 1));
  EXPECT_TRUE(result.status == Status::inaccurate || is_optimal_at(result, 0));
}

TEST(HardCases, UncontrollableModeDoesNotGrowFromRounding) {
  // Two equal unstable plants on one input stay equal, however long the horizon.
  for (const double tf : {1.0, 20.0, 100.0}) {
    Problem problem;
    problem.tf = tf;
    problem.A = {{2, 0}, {0, 2}};
    problem.B = {{1}, {1}};
    problem.x0 = {1, 1};
    problem.xf = {0, 0};
    EXPECT_TRUE(solves_to(problem, 2 / (1 - std::exp(-4 * tf))));
    problem.xf = {0, 1};
    EXPECT_NE(solve_exactly(problem).status, Status::optimal) << tf;
  }
}

TEST(HardCases, ControlThatIsSwitchedOff) {
  Problem problem = double_integrator(infinity);
  problem.tf = 2;
  problem.breaks = {1};
  problem.B[1][0] = [](double t) { return t < 1 ? 1 : 0; };
  problem.waypoints = {{1, {0, 0}}};
  EXPECT_TRUE(solves_to(problem, 2));
  problem.xf[0] = 1;
  EXPECT_EQ(solve_exactly(problem).status, Status::infeasible);

  // What is left at t = 1 decays by e^−50, which is not to 0.
  Problem decaying = one_state([](double t) { return t < 1 ? 0 : -50; }, 2, 1, 0);
  decaying.breaks = {1};
  decaying.B = {{problem.B[1][0]}};
  EXPECT_TRUE(solves_to(decaying, 0.5));
}

TEST(HardCases, StateThatAlmostFadesByItself) {
  // Only the slowest mode is left to cancel, so J falls as exp(−2 λ tf).
  const double slowest = 162 * (1 - std::cos(pi / 9));
  const auto after = [](double tf) {
    Problem problem = example("heat_rod").problem;
    problem.tf = tf;
    return solve_exactly(problem);
  };
  const double earlier = after(1.5).objective;
  for (const double more : {0.5, 1.0}) {
    EXPECT_TRUE(is_optimal_at(after(1.5 + more), earlier * std::exp(-2 * slowest * more), 1e-8));
  }
}

TEST(HardCases, LargeStateThatNoConditionNeeds) {
  // A small move, next to a temperature that the control barely touches, or a mode that explodes.
  for (const auto& [rate, gain] : {std::pair{-0.01, 1e-6}, {-1.0, 1e-16}, {120.0, 1.0}}) {
    Problem problem;
    problem.tf = 1;
    problem.A = {{0, 1, 0}, {0, 0, 0}, {0, 0, rate}};
    problem.B = {{0}, {1}, {gain}};
    problem.x0 = {0, 0, 300};
    problem.xf = {1e-5, 0, open};
    EXPECT_TRUE(solves_to(problem, 6e-10)) << rate;
    problem.lower = {-1e-5};
    problem.upper = {1e-5};
    EXPECT_EQ(solve_exactly(problem).status, Status::infeasible) << rate;
  }
}

TEST(HardCases, LargeStateDoesNotHideAnotherOnesMiss) {
  Problem problem;
  problem.tf = 1;
  problem.A = {{0, 0}, {0, 0}};
  problem.B = {{1, 0}, {0, 1e-16}};
  problem.x0 = {0, 1};
  problem.xf = {1, 1};
  const Result result = solve_exactly(problem);
  EXPECT_TRUE(result.status == Status::inaccurate || is_optimal_at(result, 0.5))
      << result.objective;
}

TEST(HardCases, UnstablePlantWhoseControlIsOnlyAllowedLate) {
  // Early controls would be cheap, which makes the late ones look negligible next to them.
  const double objective = 1 / (1 - std::exp(-2.0)) * std::exp(-2.0);
  for (const double limit : {100.0, infinity}) {
    for (const double tf : {5.0, 16.0, 25.0, 40.0, 80.0}) {
      Problem problem = one_state(1, tf, 0, 1);
      problem.breaks = {tf - 1};
      problem.lower = {[=](double t) { return t < tf - 1 ? 0 : -limit; }};
      problem.upper = {[=](double t) { return t < tf - 1 ? 0 : limit; }};
      const Result result = solve_exactly(problem);
      if (tf < 20 || result.status != Status::inaccurate) {
        EXPECT_TRUE(is_optimal_at(result, objective, 1e-6)) << tf;
      }
    }
  }
  Problem never = one_state(1, 40, 0, 1);
  never.lower = never.upper = {0};
  EXPECT_EQ(solve_exactly(never).status, Status::infeasible);
}

TEST(HardCases, VeryStiffActuator) {
  // With u = ω z + z' for the ideal control z, the cost tends to the ideal one as 1 / ω.
  const auto objective = [](const std::string& rate) {
    const Result result =
        solve_example("stiff_actuator", {"dynamics.A=[[0,1,0],[0,-0.5,1],[0,0,-" + rate + "]]",
                                         "dynamics.B=[0,0," + rate + "]", "output.samples=101"});
    EXPECT_EQ(result.status, Status::optimal) << result.message;
    return result.objective;
  };
  const double ideal =
      solve_example("stiff_actuator", {"dynamics.A=[[0,1],[0,-0.5]]", "dynamics.B=[0,1]",
                                       "boundary.x0=[0,0]", "boundary.xf=[1,0]"})
          .objective;
  EXPECT_NEAR((objective("2e5") - ideal) / (objective("2e6") - ideal), 10, 0.01);
}

TEST(HardCases, ChainOfIntegrators) {
  for (const int n : {4, 6, 8, 10, 11, 12}) {
    Problem problem;
    problem.tf = 1;
    problem.A.assign(n, std::vector<Signal>(n));
    for (int i = 0; i + 1 < n; ++i) problem.A[i][i + 1] = 1;
    problem.B.assign(n, {0});
    problem.B.back() = {1};
    problem.x0.assign(n, 0);
    problem.xf = problem.x0;
    problem.xf[0] = 1;
    const double objective =
        std::tgamma(2 * n) * std::tgamma(2 * n - 1) / std::pow(std::tgamma(n), 2) / 2;
    if (n <= 8) {
      EXPECT_TRUE(solves_to(problem, objective)) << n;
    }
    // Each further integrator costs most of a digit, so these are held to the certificate's
    // promise.
    for (const double tf : {0.01, 0.3, 1.0, 2.0, 7.0, 100.0}) {
      problem.tf = tf;
      EXPECT_TRUE(solves_to(problem, objective / std::pow(tf, 2 * n - 1), 1e-6)) << n << " " << tf;
    }
  }
}

TEST(HardCases, DataWithACuspOrAWideRange) {
  Problem problem = one_state(0, 1, 0, 1);
  problem.B = {{[](double t) { return std::sqrt(t); }}};
  EXPECT_TRUE(solves_to(problem, 1));
  problem.B = {{1}};
  problem.r = {[](double t) { return std::exp(30 * t); }};
  EXPECT_TRUE(solves_to(problem, 15 / (1 - std::exp(-30.0))));
}

}  // namespace
}  // namespace rachford::test
