#include <cmath>

#include "adjoint/witness.hpp"
#include "certificate/energy/judge.hpp"
#include "support/examples.hpp"

namespace rachford::test {
namespace {

Certificate judged(const Problem& problem, const Witness& witness, double tolerance = 1e-6) {
  const Model model(problem);
  const Judge judge(MPI_COMM_WORLD, model, witness.elapsed, tolerance);
  return judge(witness, {problem.t0, problem.tf}, 0.5).result.certificate;
}

TEST(Certificate, AcceptsEveryExampleAfresh) {
  for (const std::string& name : certifiable_examples()) {
    const Certificate certificate =
        verify(MPI_COMM_WORLD, example(name).problem, solve_example(name, {"solver.grid=100"}));
    EXPECT_TRUE(certificate.passed) << name << ": " << certificate.reason;
  }
}

TEST(Certificate, AcceptsSegmentsOtherThanItsOwn) {
  // The two halves of the horizon as one segment, which the certificate has to cut for itself.
  const Problem problem = example("oscillator").problem;
  Witness witness = solve_exactly(problem).witness;
  ASSERT_GT(witness.elapsed.size(), 3U);
  witness.elapsed.erase(witness.elapsed.begin() + 1, witness.elapsed.end() - 1);
  witness.x.values.erase(witness.x.values.begin() + 2, witness.x.values.end() - 2);
  witness.p.values.erase(witness.p.values.begin(), witness.p.values.end() - 2);
  EXPECT_TRUE(judged(problem, witness).passed);
}

TEST(Certificate, RejectsAnEarlyIterate) {
  const Result early =
      solve_example("double_integrator", {"solver.polish=false", "solver.max_iterations=15"});
  const Certificate certificate =
      verify(MPI_COMM_WORLD, example("double_integrator").problem, early);
  EXPECT_FALSE(certificate.passed);
  EXPECT_GT(certificate.boundary_residual, 1e-4);
}

TEST(Certificate, RejectsAFeasibleButSuboptimalControl) {
  // The best control through a waypoint meets the conditions of the problem without it.
  const Problem problem = double_integrator(6);
  Problem detour = problem;
  detour.waypoints = {{0.5, {0.13, std::nullopt}}};
  Witness witness = solve_exactly(detour).witness;
  witness.multipliers.pop_back();
  const Certificate certificate = judged(problem, witness);
  EXPECT_FALSE(certificate.passed);
  EXPECT_LT(certificate.boundary_residual, 1e-12);
  EXPECT_GT(certificate.adjoint_residual, 1e-2);
  EXPECT_GT(certificate.duality_gap, 1e-3);
}

TEST(Certificate, RejectsAnAnswerFromACorruptedBasis) {
  // A solver whose adjoint equation has one entry wrong is consistent in itself.
  const Problem problem = example("machine_tool").problem;
  Problem corrupted = problem;
  corrupted.A[5][2] = problem.A[5][2](0) * 1.001;
  const Result result = solve_exactly(corrupted);
  ASSERT_EQ(result.status, Status::optimal);
  const Certificate certificate = judged(problem, result.witness);
  EXPECT_FALSE(certificate.passed);
  EXPECT_GT(certificate.adjoint_residual, 1e-5);
}

TEST(Certificate, RejectsARankTenSolveOfIllConditioned) {
  const Problem problem = example("ill_conditioned").problem;
  const Model model(problem);
  const AdjointSpace space(MPI_COMM_WORLD, model, {}, solver_tolerance);
  Vector truncated = space.targets();  // The basis is in the order of its pivots.
  truncated.tail(2).setZero();
  ASSERT_LT(truncated.squaredNorm() / 2, 100);
  // So loose a tolerance that the conditioning alone can't be the reason.
  const Certificate certificate =
      judged(problem, make_witness(space, space.adjoints() * truncated, Claim::optimal), 1e-2);
  EXPECT_FALSE(certificate.passed);
  EXPECT_GT(certificate.boundary_residual, 0.3);
  EXPECT_LT(certificate.integration_error, 1e-2);
  for (const double miss : certificate.condition_misses) EXPECT_LT(std::abs(miss), 1e-6);
}

TEST(Certificate, RejectsOnePartInAThousandAnywhere) {
  const Problem problem = example("machine_tool").problem;
  const Result honest = solve_exactly(problem);
  for (const auto series :
       {&Solution::u, &Solution::w, &Solution::x, &Solution::p, &Solution::phi}) {
    for (std::size_t column = 0; column < (honest.solution.*series).columns; ++column) {
      Result altered = honest;
      (altered.solution.*series)(40, column) *= 1.001;
      EXPECT_FALSE(verify(MPI_COMM_WORLD, problem, altered).passed) << column;
    }
  }
  const auto survives = [&](const auto& pick) {
    Result altered = honest;
    pick(altered) *= 1.001;
    return verify(MPI_COMM_WORLD, problem, altered).passed;
  };
  EXPECT_FALSE(survives([](Result& r) -> double& { return r.objective; }));
  EXPECT_FALSE(survives([](Result& r) -> double& { return r.switching_times[0][1]; }));
  EXPECT_FALSE(survives([](Result& r) -> double& { return r.witness.x(2, 1); }));
  EXPECT_FALSE(survives([](Result& r) -> double& { return r.witness.p(2, 1); }));
}

TEST(Certificate, RejectsOnePartInAThousandInANearestControl) {
  Result result = solve_exactly(double_integrator(2));
  result.solution.u(40, 0) *= 1.001;
  EXPECT_FALSE(verify(MPI_COMM_WORLD, double_integrator(2), result).passed);
}

TEST(Certificate, RejectsMalformedResults) {
  const Problem problem = double_integrator(3);
  EXPECT_FALSE(verify(MPI_COMM_WORLD, problem, Result{}).passed);
  Result result = solve_exactly(problem);
  result.solution.u.values.pop_back();
  EXPECT_FALSE(verify(MPI_COMM_WORLD, problem, result).passed);
  result = solve_exactly(problem);
  result.witness.p.values[0] = std::nan("");
  EXPECT_FALSE(verify(MPI_COMM_WORLD, problem, result).passed);
}

TEST(Certificate, RejectsProofsOfInfeasibilityForFeasibleProblems) {
  const Result tight = solve_exactly(double_integrator(2.4));
  EXPECT_TRUE(verify(MPI_COMM_WORLD, double_integrator(2.4), tight).passed);
  EXPECT_FALSE(judged(double_integrator(2.42), tight.witness).passed);
  Problem one_sided = double_integrator(2.4);
  one_sided.upper.clear();
  EXPECT_FALSE(judged(one_sided, tight.witness).passed);

  const Problem beyond = example("twin_carts", {"target=3.5"}).problem;
  const Result unreachable = solve_exactly(beyond);
  EXPECT_TRUE(verify(MPI_COMM_WORLD, beyond, unreachable).passed);
  EXPECT_FALSE(judged(example("twin_carts").problem, unreachable.witness).passed);
  Problem steerable = beyond;
  steerable.A[3][3] = -0.01;
  EXPECT_FALSE(judged(steerable, unreachable.witness).passed);
}

TEST(Certificate, RejectsAnOptimumThatIgnoresAnUnreachablePart) {
  const Witness witness = solve_exactly(example("twin_carts").problem).witness;
  EXPECT_FALSE(judged(example("twin_carts", {"target=3.00000001"}).problem, witness).passed);
}

}  // namespace
}  // namespace rachford::test
