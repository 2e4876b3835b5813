#include <gmock/gmock.h>

#include "runtime/collective.hpp"
#include "runtime/watch.hpp"
#include "solver/phased_solve.hpp"
#include "support/examples.hpp"

namespace rachford::test {
namespace {

Options exact_options() {
  Options options;
  options.method = Method::newton;
  options.samples = 101;
  return options;
}

Result started_from(const Result& earlier, const Problem& problem) {
  PhasedSolve solver(MPI_COMM_WORLD, problem, exact_options());
  solver.warm_start(earlier);
  return checked(solver.finish(Stop::converged));
}

TEST(WarmStart, FromTheAnswerItselfLeavesOnlyTheShadowPrices) {
  for (const char* name : {"lq/battery", "lq/bouncing", "lq/crane", "lq/least_fuel"}) {
    const Problem problem = example(name).problem;
    const Result cold = solve_exactly(problem), warm = started_from(cold, problem);
    EXPECT_TRUE(is_optimal_at(warm, cold.objective, 1e-14)) << name;
    EXPECT_EQ(warm.message, cold.message);
    EXPECT_LT(3 * warm.newton_iterations, 2 * cold.newton_iterations) << name;
  }
}

TEST(WarmStart, FromANearProblemSavesSteps) {
  for (const auto& [name, change] : {std::pair{"lq/crane", "swing=0.1398"},
                                     {"lq/position_limit", "limit=0.112"},
                                     {"lq/least_fuel", "T=3.05"}}) {
    const Problem problem = example(name, {change}).problem;
    const Result cold = solve_exactly(problem),
                 warm = started_from(solve_exactly(example(name).problem), problem);
    EXPECT_TRUE(is_optimal_at(warm, cold.objective)) << name;
    EXPECT_LT(warm.newton_iterations, 3 * cold.newton_iterations / 4) << name;
  }
}

TEST(WarmStart, FromAnyOtherProblemStillGivesTheAnswer) {
  const std::vector<const char*> names{"lq/position_limit", "lq/speed_limit", "lq/least_fuel",
                                       "lq/soft_landing",   "lq/crane",       "lq/fuller"};
  for (const char* from : names) {
    const Result earlier = solve_exactly(example(from).problem);
    for (const char* to : names) {
      const Problem problem = example(to).problem;
      EXPECT_TRUE(
          is_optimal_at(started_from(earlier, problem), solve_exactly(problem).objective, 1e-9))
          << from << " to " << to;
    }
  }
}

TEST(WarmStart, FromAFarTighterLimitIsNotMisledByItsScales) {
  for (const char* tight : {"limit=1.003", "limit=1.0001"}) {
    const Result earlier = solve_exactly(example("lq/speed_limit", {tight}).problem);
    EXPECT_TRUE(is_optimal_at(started_from(earlier, example("lq/speed_limit").problem), 7.68));
  }
}

TEST(StoppedSolve, KeepsItsBestAnswerWithItsCertificate) {
  const Problem problem = example("lq/bouncing").problem;
  const double optimum = solve_exactly(problem).objective;
  PhasedSolve solver(MPI_COMM_WORLD, problem, exact_options());
  int answers = 0, certified = 0;
  for (int allowed = 0;; allowed += 1 + allowed / 4) {
    int asked = 0;
    Result result;
    {
      const Watch watch([&] { return rank_of(MPI_COMM_WORLD) == 0 && ++asked > allowed; });
      result = solver.finish(Stop::converged);
    }
    if (result.status != Status::interrupted) break;
    if (std::isnan(result.objective)) {
      EXPECT_EQ(answers, 0);
      continue;
    }
    ++answers;
    EXPECT_EQ(verify(MPI_COMM_WORLD, problem, result).passed, result.certificate.passed);
    if (!result.certificate.passed) continue;
    ++certified;
    EXPECT_NEAR(result.objective, optimum, 1e-6 * optimum);
  }
  EXPECT_GT(answers, certified);
  EXPECT_GT(certified, 0);
}

}  // namespace
}  // namespace rachford::test
