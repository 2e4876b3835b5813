#include <gtest/gtest.h>

#include "runtime/numbers.hpp"
#include "support/examples.hpp"

namespace rachford::test {
namespace {

using testing::IsSubstring;

Problem held_wall() { return example("sampled/wall").problem; }

TEST(SampledCertificate, PassesOnAllRanksAndIsRecomputed) {
  EXPECT_TRUE(is_optimal_at(solved(example("sampled/wall")), 229.0 / 90));
}

TEST(SampledCertificate, RejectsTheAnswerThatLooksOnlyAtTheSamples) {
  Problem samples_only = held_wall();
  samples_only.x_upper = {};
  for (const double t : {0.2, 0.4, 0.6, 0.8})
    samples_only.constraints.push_back({.x = {1, 0}, .upper = 0.18, .at = t});
  Result through = solve_exactly(samples_only);
  ASSERT_EQ(through.status, Status::optimal);
  through.witness.atoms = {};
  EXPECT_PRED_FORMAT2(IsSubstring, "x1 is missed by", rejection(held_wall(), through));
}

TEST(SampledCertificate, RejectsAFeasibleControlThatIsNotOptimal) {
  Problem tighter = held_wall();
  tighter.x_upper[0] = 0.179;
  EXPECT_PRED_FORMAT2(IsSubstring, "duality_gap", rejection(held_wall(), solve_exactly(tighter)));
}

TEST(SampledCertificate, RejectsTheOptimumOfAnotherPrice) {
  for (const double weight : {1.0, 0.0}) {
    Problem problem = held_wall();
    problem.r = {weight};
    problem.lower = {-5};
    problem.upper = {5};
    problem.x_price = {-1, 0};
    const Result result = solve_exactly(problem);
    ASSERT_EQ(result.status, Status::optimal);
    problem.x_price[0] = 1;
    EXPECT_PRED_FORMAT2(IsSubstring, "duality_gap", rejection(problem, result));
  }
}

TEST(SampledCertificate, RejectsStatesThatDoNotFollowTheControl) {
  Result result = solve_exactly(held_wall());
  result.witness.u(0, 0) -= 1e-8;  // Away from the wall.
  EXPECT_PRED_FORMAT2(IsSubstring, "misses its equation", rejection(held_wall(), result));
}

TEST(SampledCertificate, RejectsMultipliersThatCancelToWidenTheScale) {
  Problem problem = held_wall();
  problem.constraints.push_back({.x = {0, 1}, .lower = -1, .upper = -1, .at = 1});
  Problem tighter = problem;
  tighter.x_upper[0] = 0.179;
  Result result = solve_exactly(tighter);
  // The row repeats the condition on the speed at tf.
  std::vector<double>& atoms = result.witness.atoms.values;
  atoms.insert(atoms.end(), {5, 1, 0, 0, 0, 1e18, 5, 3, 0, 0, 0, -1e18});
  EXPECT_PRED_FORMAT2(IsSubstring, "duality_gap", rejection(problem, result));
}

TEST(SampledCertificate, RejectsAConflictOnceABoundIsLoosened) {
  Problem problem = held_wall();
  problem.lower = {-1.99};
  const Result conflict = solve_exactly(problem);
  ASSERT_EQ(conflict.status, Status::infeasible);
  problem.x_upper[0] = 0.26;
  problem.lower = {-2.01};
  EXPECT_PRED_FORMAT2(IsSubstring, "looks infeasible", rejection(problem, conflict));
}

TEST(SampledCertificate, RejectsAWitnessOfOtherStepsOrTerms) {
  const Result result = solve_exactly(held_wall());
  Problem finer = held_wall();
  finer.sample_time = 0.1;
  EXPECT_PRED_FORMAT2(IsSubstring, "don't match", rejection(finer, result));
  for (const double index : {-1.0, 0.5, 1e9, not_a_number}) {
    for (std::size_t column = 0; column < 3; ++column) {
      Result damaged = result;
      damaged.witness.atoms(0, column) = index;
      EXPECT_PRED_FORMAT2(IsSubstring, "don't match", rejection(held_wall(), damaged));
    }
  }
}

}  // namespace
}  // namespace rachford::test
