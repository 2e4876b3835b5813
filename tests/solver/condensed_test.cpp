#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "model/scheme.hpp"
#include "support/examples.hpp"
#include "support/large_models.hpp"

namespace rachford::test {
namespace {

using testing::HasSubstr;

Result condensed(const Problem& problem) {
  Result result = solved_and_verified(problem);
  EXPECT_EQ(result.witness.scheme, "condensed") << result.message;
  return result;
}

double peak_of(const std::vector<double>& values) {
  return peak(Vector::Map(values.data(), std::ssize(values)));
}

void expect_near(const std::vector<double>& ours, const std::vector<double>& theirs) {
  ASSERT_EQ(ours.size(), theirs.size());
  const auto size = std::ssize(ours);
  EXPECT_LE(peak(Vector::Map(ours.data(), size) - Vector::Map(theirs.data(), size)),
            1e-8 * peak_of(theirs));
}

std::string refusal(const Problem& problem) {
  try {
    solve_exactly(problem);
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

TEST(Condensed, MatchesTheModalGramian) {
  EXPECT_TRUE(is_optimal_at(condensed(heated_rod(200)), heated_rod_optimum(200)));
  EXPECT_TRUE(is_optimal_at(condensed(mixed(heated_rod(100))), heated_rod_optimum(100)));
  EXPECT_TRUE(is_optimal_at(condensed(structure(40, 300)), structure_optimum(40, 300)));
  EXPECT_TRUE(is_optimal_at(condensed(mixed(structure(30, 10))), structure_optimum(30, 10)));
}

TEST(Condensed, TakesASparsePlantPastTheDenseLimit) {
  const Result result = checked_solve(MPI_COMM_WORLD, heated_rod(2500));
  EXPECT_TRUE(is_optimal_at(result, heated_rod_optimum(2500), 1e-8));
  EXPECT_GT(result.iterations, 0);
  EXPECT_EQ(result.solution.t.size(), 101);
  EXPECT_EQ(result.solution.x.columns, 2500);
}

TEST(Condensed, AgreesWithTheDenseMethodOnEveryKindOfData) {
  Problem problem = structure(25, 4);
  problem.t0 = 1;
  problem.r = {[](double t) { return 1 + t / 5; }, 2.0};
  problem.lower = {-0.7};
  problem.upper = {[](double t) { return t < 2.5 ? 0.9 : 0.2 * t; }};
  problem.breaks = {2.5};
  problem.c.assign(50, 0.01);
  problem.x0[3] = 0.2;
  problem.E0 = {std::vector<double>(50, 0.5), std::vector<double>(50)};
  problem.waypoints.push_back({3.3, PartialState(50)});
  problem.waypoints[0].x[0] = 0.1;
  Options options;
  options.samples = 2;
  const Result ours = checked_solve(MPI_COMM_WORLD, problem, options),
               dense = solve_densely(problem);
  ASSERT_EQ(dense.status, Status::optimal) << dense.message;
  EXPECT_EQ(ours.witness.scheme, "condensed");
  EXPECT_TRUE(is_optimal_at(ours, dense.objective));
  EXPECT_FALSE(dense.switching_times[0].empty());
  expect_near(ours.switching_times[0], dense.switching_times[0]);
  expect_near(ours.sensitivities, dense.sensitivities);
  for (const auto series : {&Solution::u, &Solution::x, &Solution::p})
    expect_near((ours.solution.*series).values, (dense.solution.*series).values);
  EXPECT_TRUE(verify(MPI_COMM_WORLD, problem, ours).passed);
  // As earlier releases stored it.
  EXPECT_TRUE(verify(MPI_COMM_WORLD, problem, dense).passed);
}

TEST(Condensed, ProvesBoundsTooTightFromWhereTheyAre) {
  // A heater only warms, so it gets furthest at full power.
  Problem problem = heated_rod(200);
  problem.lower = problem.upper = {1.0};
  const Result full = condensed(problem);
  ASSERT_EQ(full.status, Status::infeasible) << full.message;
  const double least = 1 / (1 + full.certificate.condition_misses.back());
  problem.lower = {0.0};
  problem.upper = {least * (1 - 1e-6)};
  EXPECT_EQ(condensed(problem).status, Status::infeasible);
  problem.upper = {least * 1.001};
  const Result tight = condensed(problem);
  EXPECT_EQ(tight.status, Status::optimal) << tight.message;
  EXPECT_GT(tight.objective, heated_rod_optimum(200));
  EXPECT_LT(tight.objective, least * least / 2);
}

TEST(Condensed, ProvesATargetThatNoChainReaches) {
  Problem problem = heated_rod(200);
  std::erase_if(problem.A_sparse, [](const SparseEntry& at) { return at.row + at.column == 199; });
  const Result result = condensed(problem);
  ASSERT_EQ(result.status, Status::infeasible) << result.message;
  const Infeasibility proof = result.infeasibility.value_or(Infeasibility());
  EXPECT_EQ(proof.kind, Claim::unreachable);
  EXPECT_NEAR(proof.miss, std::sqrt(40), 1e-12);
}

TEST(Condensed, NeverTakesNearlyEqualSensorsForUnreachable) {
  Problem problem = heated_rod(600);
  problem.xf.resize(600);
  for (int i = 0; i < 20; ++i) problem.xf[400 + i] = i % 2;
  const Result result = condensed(problem);
  EXPECT_EQ(result.status, Status::inaccurate) << result.message;
}

TEST(Condensed, DoesNotCertifyAStateThatRoundingBlowsUp) {
  // An unstable state that no condition sees starts at its equilibrium, to rounding.
  Problem problem = heated_rod(600);
  problem.A_sparse.push_back({600, 600, 40});
  problem.B.push_back({0.0});
  problem.c.assign(601, 0.0);
  problem.c[600] = -4;
  problem.x0.emplace_back(0.1);
  problem.Ef[0].push_back(0);
  const Result result = condensed(problem);
  EXPECT_EQ(result.status, Status::inaccurate);
  EXPECT_THAT(result.message, HasSubstr("too sensitive"));
}

TEST(Condensed, FollowsAFastModeThatGrowsFromBelowTheTolerance) {
  // A spiral that no control moves grows from 1e-15 to about 4 beside the rod.
  Problem problem = heated_rod(60);
  problem.A_sparse.insert(problem.A_sparse.end(),
                          {{60, 60, 36}, {61, 61, 36}, {60, 61, 7200}, {61, 60, -7200}});
  problem.B.resize(62, {0.0});
  problem.x0.insert(problem.x0.end(), {1e-15, 0.0});
  problem.Ef[0].resize(62);
  const Result result = condensed(problem);
  EXPECT_TRUE(is_optimal_at(result, heated_rod_optimum(60)));
  const double end = 1e-15 * std::exp(36) * std::cos(7200);
  EXPECT_NEAR(result.solution.x(100, 60), end, 1e-7);
  // Through a tiny weight, it meets half of the condition.
  problem.Ef[0][60] = 1e-16;
  problem.x0[60] = 0.5 / (1e-16 * end / 1e-15);
  EXPECT_TRUE(is_optimal_at(solve_exactly(problem), heated_rod_optimum(60) / 4, 1e-7));
}

TEST(Condensed, LeavesWhatItCannotTellToTheDenseMethod) {
  Problem problem = structure(25, 4);
  problem.Ef.push_back(problem.Ef[0]);
  problem.e.push_back(1);
  const Result result = solved_and_verified(problem);
  EXPECT_EQ(result.witness.scheme, "");
  EXPECT_TRUE(is_optimal_at(result, structure_optimum(25, 4)));
}

TEST(Condensed, LeavesGrowthPastADoubleToTheDenseMethod) {
  // x' = 10 x + u from 1 to 0 over a long time costs 10. The other states only fade.
  Problem problem;
  problem.tf = 80;
  for (std::size_t i = 0; i < 50; ++i) {
    problem.A_sparse.push_back({i, i, i == 0 ? 10 : -0.1});
    problem.B.push_back({i == 0 ? 1.0 : 0.0});
  }
  problem.x0.assign(50, 1.0);
  problem.xf.resize(50);
  problem.xf[0] = 0;
  EXPECT_TRUE(is_optimal_at(solved_and_verified(problem), 10));
}

TEST(Condensed, VerifyRejectsAlteredAnswers) {
  const Problem problem = heated_rod(100);
  const Result honest = condensed(problem);
  const auto reason = [&](const auto& alter) {
    Result result = honest;
    alter(result);
    const Certificate certificate = verify(MPI_COMM_WORLD, problem, result);
    return certificate.passed ? "" : certificate.reason;
  };
  EXPECT_THAT(reason([](Result& r) { r.witness.multipliers.back() *= 1.001; }),
              HasSubstr("residual"));
  EXPECT_THAT(reason([](Result& r) { r.witness.multipliers[50] *= 2; }), HasSubstr("multipliers"));
  EXPECT_THAT(reason([](Result& r) { r.solution.x(50, 60) += 1e-4; }), HasSubstr("stored x"));
  EXPECT_THAT(reason([](Result& r) { r.solution.p(50, 60) *= 1.001; }), HasSubstr("stored p"));
  EXPECT_THAT(reason([](Result& r) { r.witness.x(1, 3) += 1e-4; }), HasSubstr("witness's x"));
  EXPECT_THAT(reason([](Result& r) { r.objective *= 1 + 1e-5; }), HasSubstr("objective"));
  EXPECT_THAT(reason([](Result& r) { r.witness.multipliers.pop_back(); }), HasSubstr("sizes"));
  EXPECT_THAT(reason([](Result& r) { r.witness.scheme = "sections"; }), HasSubstr("scheme"));
}

TEST(Condensed, RefusalsNameWhatALargePlantCannotHave) {
  const auto refusal_with = [](const auto& alter) {
    Problem problem = heated_rod(2500);
    alter(problem);
    return refusal(problem);
  };
  EXPECT_THAT(refusal_with([](Problem& p) { p.x0[7].reset(); }), HasSubstr("initial state free"));
  EXPECT_THAT(refusal_with([](Problem& p) { p.x_upper = {1.0}; }),
              HasSubstr("bounds on the states"));
  EXPECT_THAT(refusal_with([](Problem& p) { p.B[0][0] = [](double t) { return t; }; }),
              HasSubstr("varies with time"));
  EXPECT_THAT(refusal_with([](Problem& p) { p.A_sparse[0].column = 2500; }),
              HasSubstr("column 2500"));
  EXPECT_THAT(refusal_with([](Problem& p) { p.A_sparse[0].value = not_a_number; }),
              HasSubstr("dynamics.A (row 1, column 1) is NaN"));
  EXPECT_THAT(refusal_with([](Problem& p) { p.A = {{1.0}}; }),
              HasSubstr("both as A and as A_sparse"));
}

TEST(SparsePlant, IsWrittenOutForEveryOtherKindOfProblem) {
  Problem problem = heated_rod(5);
  EXPECT_TRUE(is_optimal_at(solved_and_verified(problem), heated_rod_optimum(5)));
  problem.Q = {{1.0}};
  EXPECT_EQ(solve_exactly(problem).objective, solve_exactly(with_dense_plant(problem)).objective);
}

TEST(RingingMode, IsFollowedOnlyWhileItLives) {
  // x'' = u from rest to rest over T costs 6 / T³. The fast mode needs next to nothing more.
  Problem problem;
  problem.tf = 100;
  problem.A = {{0, 1, 0, 0}, {0, 0, 0, 0}, {0, 0, 0, 1}, {0, 0, -1e8, -200}};
  problem.B = {{0}, {1}, {0}, {1}};
  problem.x0 = {0, 0, 0, 0};
  problem.xf = {1, 0, std::nullopt, std::nullopt};
  const Result result = solved_and_verified(problem);
  EXPECT_TRUE(is_optimal_at(result, 6e-6));
  // By then the mode follows u = −6 / T² statically.
  EXPECT_NEAR(result.solution.x(100, 2), -6e-12, 1e-17);
}

}  // namespace
}  // namespace rachford::test
