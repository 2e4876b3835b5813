#include <algorithm>
#include <cmath>

#include "support/examples.hpp"

namespace rachford::test {
namespace {

class Example : public testing::TestWithParam<std::string> {};

TEST_P(Example, ReachesTheReferenceWithEverySetting) {
  const Reference expected = reference(GetParam());
  const Problem problem = example(GetParam()).problem;
  for (const char* setting : {"solver.method=dr", "solver.method=newton", "solver.grid=100"}) {
    SCOPED_TRACE(setting);
    const Result result = solve_example(GetParam(), {setting});
    ASSERT_TRUE(is_optimal_at(result, expected.objective));
    EXPECT_NEAR(result.dual_objective, expected.objective, 1e-10 * expected.objective);
    ASSERT_EQ(result.switching_times.size(), expected.switching_times.size());
    for (std::size_t i = 0; i < expected.switching_times.size(); ++i) {
      ASSERT_EQ(result.switching_times[i].size(), expected.switching_times[i].size());
      for (std::size_t k = 0; k < expected.switching_times[i].size(); ++k) {
        EXPECT_NEAR(result.switching_times[i][k], expected.switching_times[i][k],
                    1e-7 * (problem.tf - problem.t0));
      }
    }
  }
}

TEST_P(Example, HasTheReferenceSamples) {
  const Reference expected = reference(GetParam());
  Problem problem = example(GetParam()).problem;
  for (const auto& sample : expected.samples) problem.breaks.push_back(sample.t);
  const Solution solution = solve_exactly(problem).solution;
  for (const auto& [t, u, w] : expected.samples) {
    const std::size_t row = std::find(solution.t.begin(), solution.t.end(), t) - solution.t.begin();
    ASSERT_LT(row, solution.t.size());
    for (std::size_t i = 0; i < u.size(); ++i) {
      EXPECT_NEAR(solution.u(row, i), u[i], 1e-8 * std::abs(u[i]));
      EXPECT_NEAR(solution.w(row, i), w[i], 1e-8 * std::abs(w[i]));
    }
  }
}

INSTANTIATE_TEST_SUITE_P(Shipped, Example, testing::ValuesIn(certifiable_examples()),
                         [](const auto& test) { return test.param; });

TEST(IllConditioned, IsRightOrSaysWhyNot) {
  // ½ 1ᵀW⁻¹1 with W_ij = (1 − exp(−i − j)) / (i + j), in 200-digit arithmetic.
  const std::vector<std::pair<int, double>> family{
      {6, 30.37662588264},  {8, 53.14592305167},  {9, 66.90368840599},  {10, 82.24348777012},
      {11, 99.16530440078}, {12, 117.6691275141}, {14, 159.4227663165}, {16, 207.5043680205},
      {20, 322.6513904728}, {30, 721.2575774004}};
  for (const auto& [modes, objective] : family) {
    for (const Method method : {Method::dr, Method::newton}) {
      Options options;
      options.method = method;
      options.grid = 1000;
      options.max_iterations = 100;
      const Result result = checked_solve(MPI_COMM_WORLD, nearly_equal_modes(modes), options);
      if (modes <= 8 || result.status != Status::inaccurate) {
        EXPECT_TRUE(is_optimal_at(result, objective, 1e-6)) << modes;
      } else {
        EXPECT_NE(result.message.find("ill-conditioned"), std::string::npos) << result.message;
      }
    }
  }
}

TEST(ShortPulse, IsFoundWithoutItsBreaks) {
  EXPECT_TRUE(is_optimal_at(solve_example("short_pulse", {"horizon.breaks=[]"}),
                            reference("short_pulse").objective));
}

TEST(ShortPulse, IsFoundWhenItIsSmooth) {
  const double width = 1e-5;
  const double root_pi = std::sqrt(std::acos(-1.0));
  const double gramian = 10 + 2 * 99 * width * root_pi + 99 * 99 * width * root_pi / std::sqrt(2);
  EXPECT_TRUE(is_optimal_at(
      solve_example("short_pulse",
                    {"horizon.breaks=[]", "dynamics.B=[\"1 + 99*exp(-((t - 3.21)/1e-5)^2)\"]"}),
      1 / (2 * gramian)));
}

}  // namespace
}  // namespace rachford::test
