#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <complex>

#include "ode/error_model.hpp"
#include "ode/span_solver.hpp"

namespace rachford::test {
namespace {

using Exact = std::complex<long double>;

/// z' = (λ + drift × t) z, with z as two real states, on [0, 1].
Problem turning(std::complex<double> lambda, double drift) {
  Problem problem;
  problem.tf = 1;
  Signal growth = lambda.real();
  if (drift != 0) growth = [=](double t) { return lambda.real() + drift * t; };
  problem.A = {{growth, -lambda.imag()}, {lambda.imag(), growth}};
  problem.B = {{1, 0}, {0, 1}};
  return problem;
}

struct Crossing {
  Exact end;
  double error = 0;  ///< As bounded, with the rounding.
};

/// From z = 1, under a constant forcing.
Crossing cross(const Model& model, Direction direction, double forcing) {
  SpanSolver solver(model);
  PlantNodes plant(model);
  std::vector<Stride> strides;
  for (const Cell& cell : model.cells())
    solver.append_strides(cell, 0, cell.end - cell.begin, strides);
  if (direction == Direction::backward) std::ranges::reverse(strides);
  Nodes varying(legendre::terms, model.varying().size()), pushes = Nodes::Zero(legendre::terms, 2);
  pushes.col(0).setConstant(forcing);
  Vector z = Vector::Unit(2, 0);
  double relative = 0;
  for (const Stride& stride : strides) {
    sample_varying(*stride.cell, stride.back, stride.width, varying);
    plant.update(varying);
    const LocalSolution& solution = solver.solve(direction, stride, plant.a, pushes, z);
    z = solution.end;
    relative += (solution.error + solver.relative_error() * solution.sizes).norm() / z.norm();
  }
  return {{z[0], z[1]}, relative * z.norm()};
}

TEST(SpanSolver, BoundsItsErrorAgainstClosedForms) {
  const std::vector<Extra> unturned;
  const SecondOpinion by_cvodes;
  for (const std::complex<double> lambda :
       {std::complex{0.5, 0.0}, {-1, 2}, {2, 7}, {-0.1, 30}, {-40, 3}, {-1e5, 0}}) {
    const Model model(turning(lambda, 0), &unturned);
    for (const Direction direction : {Direction::forward, Direction::backward}) {
      const Exact rate = direction == Direction::forward ? Exact(lambda) : std::conj(Exact(lambda));
      const Exact exact = std::exp(rate) + (std::exp(rate) - 1.0L) / rate;
      const Crossing found = cross(model, direction, 1);
      EXPECT_LE(std::abs(found.end - exact), found.error) << lambda;
      EXPECT_LE(found.error, (std::abs(lambda) < 100 ? 1e-11 : 1e-5) * std::abs(exact)) << lambda;
    }
  }
  const Crossing found = cross(Model(turning({-1, 5}, 3), &unturned), Direction::forward, 0);
  EXPECT_LE(std::abs(found.end - std::exp(Exact(0.5, 5))), found.error);
}

TEST(Picard, RefusesAnIntervalThatItsPolynomialCannotResolve) {
  const std::vector<Extra> unturned;
  const Model model(turning({0, 20}, 0), &unturned);
  const PlantNodes plant(model);
  Picard picard(model);
  LocalSolution solution;
  const Nodes none = Nodes::Zero(legendre::terms, 2);
  EXPECT_TRUE(picard.solve(Direction::forward, plant.a, 0.1, none, Vector::Unit(2, 0), solution));
  EXPECT_FALSE(picard.solve(Direction::forward, plant.a, 1, none, Vector::Unit(2, 0), solution));
  EXPECT_GE(solution.error[0], std::abs(solution.end[0] - std::cos(20)));
}

TEST(SecondOpinion, CatchesAPolynomialForAnotherEquation) {
  const std::vector<Extra> unturned;
  const Model model(turning({0, 1}, 0), &unturned);
  const PlantNodes other(Model(turning({0, 1 + 1e-8}, 0), &unturned));
  SpanSolver solver(model);
  const Stride stride{model.cells().data(), 0, 1, 1};
  const auto solve = [&] {
    solver.solve(Direction::forward, stride, other.a, Nodes::Zero(legendre::terms, 2),
                 Vector::Unit(2, 0));
  };
  EXPECT_NO_THROW(solve());
  const SecondOpinion by_cvodes;
  EXPECT_THROW(solve(), IntegrationError);
}

}  // namespace
}  // namespace rachford::test
