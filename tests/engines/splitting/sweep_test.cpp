#include <hwy/targets.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "engines/splitting/fused.hpp"
#include "engines/splitting/start.hpp"
#include "support/examples.hpp"

namespace {
int allreduces = 0;
}  // namespace

// Counted through MPI's profiling interface.
extern "C" int MPI_Allreduce(const void* in, void* out, int count, MPI_Datatype type, MPI_Op op,
                             MPI_Comm comm) {
  ++allreduces;
  return PMPI_Allreduce(in, out, count, type, op, comm);
}

namespace rachford::test {
namespace {

/// The fused sweep on all ranks, from noise.
struct Fused {
  Fused(const Problem& problem, std::int64_t intervals, double gamma)
      : model(problem),
        space(MPI_COMM_WORLD, model, {}, solver_tolerance),
        grid(model.stretch_ends(), intervals),
        discretisation(space, grid),
        iterate(MPI_COMM_WORLD, grid.nodes(), model.controls()),
        splitting(discretisation, iterate, gamma),
        nodes(grid.sample(grid.nodes())) {
    fill_with_noise(discretisation, 7, iterate);
    splitting.prime();
  }

  /// Node by node, on every rank.
  [[nodiscard]] Vector values() const {
    std::vector<double> all = iterate.gather(nodes);
    MPI_Bcast(all.data(), static_cast<int>(all.size()), MPI_DOUBLE, 0, MPI_COMM_WORLD);
    return Vector::Map(all.data(), static_cast<Index>(all.size()));
  }

  Model model;
  AdjointSpace space;
  Grid grid;
  Discretisation discretisation;
  GridVector iterate;
  FusedSplitting splitting;
  std::vector<std::int64_t> nodes;
};

/// Algorithm 1 as printed, on whole vectors, with the data taken straight from the problem.
struct Plain {
  Plain(const Problem& problem, const Fused& fused) {
    const Index m = fused.model.controls();
    lower = upper = weights = Vector(fused.grid.nodes() * m);
    const Coefficients& layout = fused.model.constants();
    for (const Grid::Stretch& stretch : fused.grid.stretches()) {
      for (std::int64_t j = 0; j <= stretch.intervals; ++j) {
        const double t =
            std::clamp(stretch.time(stretch.first + j), stretch.begin + 1e-15, stretch.end - 1e-15);
        const double h = stretch.spacing() / (j == 0 || j == stretch.intervals ? 2 : 1);
        for (Index i = 0; i < m; ++i) {
          const Index at = (stretch.first + j) * m + i;
          lower[at] = layout.source(problem, layout.first_lower() + i)(t);
          upper[at] = layout.source(problem, layout.first_upper() + i)(t);
          weights[at] = h * layout.source(problem, layout.first_r() + i)(t);
        }
      }
    }
  }

  [[nodiscard]] Vector in_box(const Vector& v) const { return v.cwiseMax(lower).cwiseMin(upper); }

  [[nodiscard]] Vector step(const Vector& u, double gamma) const {
    const Vector tilde = in_box(gamma * u);
    const Vector hat = project(2 * tilde - u);
    const Vector w = u - tilde;
    return w + hat;
  }

  Vector lower, upper, weights;
  std::function<Vector(const Vector&)> project;
};

/// The projector from the basis stored at every node, by dense linear algebra.
std::function<Vector(const Vector&)> stored_projector(const Fused& fused, const Vector& weights) {
  const Index m = fused.model.controls();
  Matrix g(weights.size(), fused.space.dimension());
  for (const NodeRun& run : fused.discretisation.runs()) {
    for (std::int64_t node = run.first; node < run.end; ++node) {
      const Vector basis = legendre::basis_at(run.xi(static_cast<double>(node)));
      for (Index i = 0; i < m; ++i) {
        const Matrix block = fused.discretisation.basis(run.piece, i, Weight::none);
        g.row(node * m + i) = block.transpose() * basis;
      }
    }
  }
  const Matrix weighted = weights.asDiagonal() * g;
  const RankRevealingQr gram(weighted.transpose() * g, 0);
  return [=, d = fused.space.targets()](const Vector& v) -> Vector {
    return v - g * gram.solve(weighted.transpose() * v - d);
  };
}

void expect_same_iterates(Fused& fused, const Plain& plain, double gamma, double tolerance) {
  Vector u = fused.values();
  for (int k = 0; k < 3; ++k) {
    const Vector next = plain.step(u, gamma);
    const IterationRecord record = fused.splitting.apply({});
    EXPECT_LT(peak(fused.values() - next), tolerance * peak(next));
    EXPECT_NEAR(record.step_norm, peak(next - u), tolerance * peak(next));
    u = next;
  }
  const double objective = plain.weights.dot(plain.in_box(gamma * u).cwiseAbs2()) / 2;
  EXPECT_NEAR(fused.splitting.objective(), objective, tolerance * objective);
}

TEST(Sweep, MatchesThePlainAlgorithmOnEveryInstructionSet) {
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    for (const char* name : {"machine_tool", "oscillator", "time_varying", "staged", "free_end",
                             "periodic", "stiff_actuator"}) {
      for (const std::int64_t intervals : {37, 3000}) {
        SCOPED_TRACE(std::string(name) + " on " + hwy::TargetName(target));
        const Problem problem = example(name).problem;
        Fused fused(problem, intervals, 0.6);
        Plain plain(problem, fused);
        plain.project = stored_projector(fused, plain.weights);
        expect_same_iterates(fused, plain, 0.6, 1e-11);
      }
    }
  }
  hwy::SetSupportedTargetsForTest(0);
}

TEST(Sweep, MatchesThePlainAlgorithmWhereTilesHaveLowDegree) {
  const Problem problem = example("time_varying").problem;
  for (const std::int64_t intervals : {50000, 1000000}) {
    Fused fused(problem, intervals, 0.7);
    Plain plain(problem, fused);
    plain.project = stored_projector(fused, plain.weights);
    expect_same_iterates(fused, plain, 0.7, 1e-11);
  }
}

TEST(Sweep, ProjectsLikeThePapersClosedFormForTheDoubleIntegrator) {
  const Problem problem = double_integrator(2.5);
  Fused fused(problem, 100000, 0.75);
  Plain plain(problem, fused);
  const Vector t = Vector::LinSpaced(100001, 0, 1);
  plain.project = [&](const Vector& v) -> Vector {
    const double position = 1 + plain.weights.dot((1 - t.array()).matrix().cwiseProduct(v));
    const double velocity = 1 + plain.weights.dot(v);
    return v.array() + (12 * position - 6 * velocity) * t.array() + (2 * velocity - 6 * position);
  };
  // The closed form is exact for integrals, and the trapezoid rule leaves h² = 1e-10 of them.
  expect_same_iterates(fused, plain, 0.75, 1e-9);
}

TEST(Sweep, TakesOneAllreducePerIteration) {
  Fused fused(example("rendezvous").problem, 1000, 0.6);
  const int before = allreduces;
  for (int k = 0; k < 10; ++k) fused.splitting.apply({});
  EXPECT_EQ(allreduces - before, 10);
}

TEST(Grid, GivesEachStretchAnIntervalAndEachBreakTwoNodes) {
  const std::vector<double> ends{0, 5, 5.01, 10};
  const Grid grid(ends, 7);
  EXPECT_EQ(grid.intervals(), 7);
  const std::vector<double> t = grid.times(grid.sample(100));
  ASSERT_EQ(t.size(), 10U);
  EXPECT_EQ(std::vector(t.begin() + 3, t.begin() + 7), (std::vector{5.0, 5.0, 5.01, 5.01}));
  EXPECT_EQ(grid.times(grid.sample(2)), (std::vector{0.0, 5.0, 5.0, 5.01, 5.01, 10.0}));
  EXPECT_EQ(Grid(ends, 1).intervals(), 3);
  EXPECT_EQ(Grid(ends, 1'000'000'000).sample(1001).size(), 1001U);
}

}  // namespace
}  // namespace rachford::test
