#include <gmock/gmock.h>

#include "runtime/collective.hpp"
#include "runtime/watch.hpp"
#include "solver/phased_solve.hpp"
#include "support/examples.hpp"
#include "support/large_models.hpp"

namespace rachford::test {
namespace {

TEST(Deadline, StopsTheIterationAndThePolish) {
  const Result iterated = solve_example("double_integrator", {"solver.deadline=1e-9"});
  EXPECT_EQ(iterated.status, Status::interrupted);
  EXPECT_LE(iterated.iterations, 1);
  for (const char* name : {"double_integrator", "lq/crane"}) {
    const Result result = solve_example(name, {"solver.deadline=1e-9", "solver.method=newton"});
    EXPECT_EQ(result.status, Status::interrupted);
    EXPECT_FALSE(result.certificate.passed);
    // The time limit is the iteration's alone.
    EXPECT_EQ(solve_example(name, {"solver.time_limit=1e-9", "solver.method=newton"}).status,
              Status::optimal);
    EXPECT_EQ(solve_example(name, {"solver.deadline=1e6"}).status, Status::optimal);
  }
}

TEST(Deadline, AnyRankCanStopAnyPointOfAConclusionAndLeaveTheSolverWhole) {
  Options options;
  options.method = Method::newton;
  options.samples = 11;
  for (const Problem& problem : {heated_rod(60), example("machine_tool").problem}) {
    PhasedSolve solver(MPI_COMM_WORLD, problem, options);
    for (const int stopper : {0, size_of(MPI_COMM_WORLD) - 1}) {
      int stops = 0;
      for (int allowed = 0;; allowed += 1 + allowed / 2, ++stops) {
        int asked = 0;
        const Watch watch([&] { return rank_of(MPI_COMM_WORLD) == stopper && ++asked > allowed; });
        const Result result = checked(solver.finish(Stop::converged));
        if (result.status == Status::interrupted) continue;
        EXPECT_TRUE(is_optimal_at(result, solve_densely(problem).objective));
        break;
      }
      EXPECT_GT(stops, 0);
    }
  }
}

}  // namespace
}  // namespace rachford::test
