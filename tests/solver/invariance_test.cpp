#include <fmt/format.h>

#include <cmath>
#include <functional>

#include "runtime/numbers.hpp"
#include "support/examples.hpp"
#include "support/known_verdicts.hpp"
#include "support/transforms.hpp"

namespace rachford::test {
namespace {

using Change = std::function<Problem(const Problem&, std::mt19937_64&)>;

double either(std::mt19937_64& random, double a, double b) { return random() % 2 == 0 ? a : b; }

/// No verdict may turn into the other, and 95% of each kind must stand.
void expect_verdicts_to_stand(const Change& change) {
  for (const bool feasible : {true, false}) {
    const Status right = feasible ? Status::optimal : Status::infeasible;
    const Status wrong = feasible ? Status::infeasible : Status::optimal;
    const int cases = 4 * seed_count();
    int lost = 0;
    std::string reasons;
    for (int seed = 0; seed < cases; ++seed) {
      std::mt19937_64 random(seed);
      const Problem problem = change(with_known_verdict(random, feasible), random);
      Options options;
      options.method = seed % 4 == 0 ? Method::dr : Method::newton;
      options.grid = 100;
      options.max_iterations = 200;
      const Result result = checked_solve(MPI_COMM_SELF, problem, options);
      EXPECT_NE(result.status, wrong) << "seed " << seed << ": " << result.message;
      if (result.status != right) {
        ++lost;
        reasons += fmt::format("seed {}: {}\n", seed, result.message);
      } else if (seed % 5 == 0) {
        const Certificate again = verify(MPI_COMM_SELF, problem, result);
        EXPECT_TRUE(again.passed) << "seed " << seed << ": " << again.reason;
      }
    }
    testing::Test::RecordProperty(fmt::format("lost_{}", to_string(right)), lost);
    EXPECT_LE(20 * lost, cases) << to_string(right) << "\n" << reasons;
  }
}

TEST(Invariance, OfTheProblemsThemselves) {
  expect_verdicts_to_stand([](const Problem& problem, auto&) { return problem; });
}

TEST(Invariance, UnderOneControlsWeight) {
  expect_verdicts_to_stand([](const Problem& problem, auto& random) {
    const std::size_t control = random() % problem.r.size();
    return with_weight_scaled(problem, control, either(random, 1e12, 1e-12));
  });
}

TEST(Invariance, UnderOneControlsUnits) {
  // Half of the users forget to convert r, which is then off by 1e24.
  expect_verdicts_to_stand([](const Problem& problem, auto& random) {
    const std::size_t control = random() % problem.r.size();
    const double factor = either(random, 1e12, 1e-12);
    return with_weight_scaled(with_units_scaled(problem, control, factor), control,
                              either(random, 1, std::pow(factor, -2)));
  });
}

TEST(Invariance, UnderHugeNumbersForInfinity) {
  expect_verdicts_to_stand([](const Problem& problem, auto& random) {
    const double huge = either(random, 1e20, 1e30);
    return with_huge_bounds(problem, huge, either(random, 0, 0.3 * problem.tf));
  });
}

TEST(Invariance, UnderAnIdleControl) {
  expect_verdicts_to_stand([](const Problem& problem, auto& random) {
    return with_idle_control(problem, either(random, -infinity, 1e12));
  });
}

TEST(Invariance, UnderAnUnobservedState) {
  expect_verdicts_to_stand([](const Problem& problem, auto& random) {
    const double rate = either(random, -std::pow(10, uniform(random, -3, 4)), 10);
    return with_unobserved_state(problem, rate, either(random, 0, 1e12));
  });
}

TEST(Invariance, BesideAProblemOfAnotherSize) {
  expect_verdicts_to_stand([](const Problem& problem, auto& random) {
    const Problem other = with_known_verdict(random, true);
    return side_by_side(problem, other, std::pow(10, uniform(random, -15, 15)));
  });
}

}  // namespace
}  // namespace rachford::test
