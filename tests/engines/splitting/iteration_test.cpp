#include <algorithm>
#include <cmath>

#include "runtime/collective.hpp"
#include "solver/phased_solve.hpp"
#include "support/examples.hpp"

namespace rachford::test {
namespace {

TEST(Paper, DoubleIntegratorTakes127Iterations) {
  const Result result = solve_example("double_integrator", {"solver.polish=false"});
  EXPECT_EQ(result.iterations, 127);
  EXPECT_EQ(result.newton_iterations, 0);
  EXPECT_TRUE(is_optimal_at(result, reference("double_integrator").objective, 1e-6));
  EXPECT_LT(result.certificate.fixed_point_residual, 1e-6);
}

TEST(Paper, ManipulatorTakesAtMost35Iterations) {
  const Result result = solve_example("machine_tool", {"solver.polish=false"});
  EXPECT_LE(result.iterations, 35);
  EXPECT_TRUE(is_optimal_at(result, reference("machine_tool").objective, 1e-6));
}

TEST(Shooting, AgreesWithTheBasisProjector) {
  for (const char* name : {"double_integrator", "machine_tool", "time_varying", "periodic"}) {
    const Result basis = solve_example(name, {"solver.polish=false", "solver.grid=500"});
    const Result shooting = solve_example(
        name, {"solver.polish=false", "solver.grid=500", "solver.projector=shooting"});
    EXPECT_EQ(shooting.iterations, basis.iterations) << name;
    EXPECT_NEAR(shooting.grid_objective, basis.grid_objective, 1e-10 * basis.grid_objective)
        << name;
  }
}

TEST(Iteration, GridErrorIsOfSecondOrderAcrossABreak) {
  const auto error = [](const char* grid) {
    const Result result = solve_example("staged", {"solver.polish=false", grid});
    return std::abs(result.grid_objective / reference("staged").objective - 1);
  };
  EXPECT_NEAR(std::log10(error("solver.grid=100") / error("solver.grid=10000")) / 2, 2, 0.2);
}

TEST(Iteration, ReportsItsLimitsAsStatuses) {
  const Result limited =
      solve_example("double_integrator", {"solver.polish=false", "solver.max_iterations=5"});
  EXPECT_EQ(limited.status, Status::iteration_limit);
  EXPECT_EQ(limited.history.step_norm.size(), 5U);
  EXPECT_TRUE(is_optimal_at(solve_example("double_integrator", {"solver.max_iterations=5"}),
                            reference("double_integrator").objective));
  EXPECT_EQ(solve_example("double_integrator", {"solver.time_limit=1e-9"}).status,
            Status::interrupted);
}

TEST(Iteration, WarmStartSavesIterations) {
  const Result coarse = solve_example("double_integrator", {"solver.grid=300", "solver.gamma=0.4"});
  const ProblemFile file = example("double_integrator");
  PhasedSolve solver(MPI_COMM_WORLD, file.problem, file.options);
  solver.warm_start(coarse);
  Observer nobody;
  const Result result = checked(solver.finish(solver.iterate(nobody)));
  EXPECT_LT(result.iterations, 80);
  EXPECT_TRUE(is_optimal_at(result, reference("double_integrator").objective));
}

/// Solves on the first `ranks` ranks only, and hands rank 0's figures to all.
std::pair<std::int64_t, std::array<double, 2>> solve_on(int ranks, const ProblemFile& file) {
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank_of(MPI_COMM_WORLD) < ranks ? 0 : MPI_UNDEFINED, 0, &part);
  Result result;
  if (part != MPI_COMM_NULL) {
    result = solve(part, file.problem, file.options);
    EXPECT_EQ(result.ranks, ranks);
    MPI_Comm_free(&part);
  }
  std::array objectives{result.objective, result.grid_objective};
  broadcast(MPI_COMM_WORLD, result.iterations);
  broadcast(MPI_COMM_WORLD, objectives);
  return {result.iterations, objectives};
}

TEST(Ranks, DoNotChangeIterationsOrObjectives) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"double_integrator", "solver.grid=10000"},
      {"machine_tool", "solver.grid=10000"},
      {"time_varying", "solver.seed=3"},
      {"rendezvous", "solver.grid=1001"},
      {"staged", "solver.grid=777"},
      {"short_pulse", "solver.grid=3"}};
  for (const auto& [name, setting] : cases) {
    const ProblemFile file = example(name, {"solver.polish=false", setting});
    const auto [iterations, objectives] = solve_on(1, file);
    EXPECT_GT(iterations, 10) << name;
    for (int ranks = 2; ranks <= size_of(MPI_COMM_WORLD); ++ranks) {
      const auto [count, values] = solve_on(ranks, file);
      EXPECT_EQ(count, iterations) << name << " on " << ranks;
      for (int k = 0; k < 2; ++k)
        EXPECT_NEAR(values.at(k), objectives.at(k), 1e-12 * objectives.at(k));
    }
  }
}

TEST(Ranks, MayOutnumberTheNodes) {
  for (const char* projector : {"solver.projector=basis", "solver.projector=shooting"}) {
    for (const char* name : {"double_integrator", "machine_tool"}) {
      EXPECT_TRUE(is_optimal_at(
          solve_example(name, {"solver.grid=1", "solver.max_iterations=50", projector}),
          reference(name).objective));
    }
  }
}

}  // namespace
}  // namespace rachford::test
