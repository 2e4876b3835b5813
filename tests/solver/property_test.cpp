#include <algorithm>
#include <array>
#include <cmath>
#include <complex>

#include "support/examples.hpp"
#include "support/transforms.hpp"

namespace rachford::test {
namespace {

using Complex = std::complex<double>;

/// A problem built backwards from a chosen adjoint. Its states are the real and imaginary parts of
/// modes z' = λ z + Σ b_i u_i, so that the adjoint is a sum of exponentials.
class PlantedEnergy {
 public:
  explicit PlantedEnergy(std::mt19937_64& random)
      : modes_(1 + random() % 3), controls_(1 + random() % 3) {
    problem.tf = uniform(random, 1, 3);
    const auto complex = [&] { return Complex(uniform(random, -1, 1), uniform(random, -1, 1)); };
    for (std::size_t j = 0; j < modes_.size(); ++j) {
      modes_[j] = {{uniform(random, -2, 1.5), 3.0 * static_cast<double>(j) + uniform(random, 1, 3)},
                   complex(),
                   complex(),
                   {complex(), complex(), complex()}};
    }
    for (std::size_t i = 0; i < controls_.size(); ++i) {
      Control& control = controls_[i];
      control = {uniform(random, 0.3, 3), random() % 2 == 0 ? 0 : uniform(random, -0.5, 0.5), 0, 0};
      double size = 0;
      for (int k = 0; k <= 20; ++k)
        size = std::max(size, std::abs(unclipped(i, problem.tf * k / 20)));
      control.lower = -size * uniform(random, 0.3, 1.1);
      control.upper = size * uniform(random, 0.3, 1.1);
    }
    describe();
  }

  [[nodiscard]] double control(std::size_t i, double t) const {
    return std::clamp(unclipped(i, t), controls_[i].lower, controls_[i].upper);
  }

  Problem problem;
  double objective = 0;

 private:
  struct Mode {
    Complex lambda, start, adjoint_at_end;
    std::array<Complex, 3> gains;
  };
  struct Control {
    double weight, weight_growth, lower, upper;
  };

  [[nodiscard]] double weight(std::size_t i, double t) const {
    return controls_[i].weight * std::exp(controls_[i].weight_growth * t);
  }

  [[nodiscard]] double unclipped(std::size_t i, double t) const {
    double w = 0;
    for (const Mode& mode : modes_) {
      w += std::real(std::conj(mode.gains.at(i) * std::exp(mode.lambda * (problem.tf - t))) *
                     mode.adjoint_at_end);
    }
    return w / weight(i, t);
  }

  /// Three-point Gauss on panels that are halved wherever they hold a switch.
  template <typename Add>
  void integrate(std::size_t i, double a, double b, const Add& add) const {
    const auto side = [&](double t) {
      return (unclipped(i, t) > controls_[i].upper ? 1 : 0) -
             (unclipped(i, t) < controls_[i].lower ? 1 : 0);
    };
    const double middle = (a + b) / 2;
    if (b - a > 2e-3 || (b - a > 1e-9 && (side(a) != side(b) || side(a) != side(middle)))) {
      integrate(i, a, middle, add);
      integrate(i, middle, b, add);
      return;
    }
    const double offset = (b - a) / 2 * std::sqrt(0.6);
    add(middle - offset, (b - a) * 5 / 18);
    add(middle, (b - a) * 8 / 18);
    add(middle + offset, (b - a) * 5 / 18);
  }

  void describe() {
    const std::size_t n = 2 * modes_.size();
    problem.A.assign(n, std::vector<Signal>(n));
    problem.B.resize(n);
    for (std::size_t j = 0; j < modes_.size(); ++j) {
      const Mode& mode = modes_[j];
      problem.A[2 * j][2 * j] = problem.A[2 * j + 1][2 * j + 1] = mode.lambda.real();
      problem.A[2 * j][2 * j + 1] = -mode.lambda.imag();
      problem.A[2 * j + 1][2 * j] = mode.lambda.imag();
      Complex end = mode.start * std::exp(mode.lambda * problem.tf);
      for (std::size_t i = 0; i < controls_.size(); ++i) {
        problem.B[2 * j].emplace_back(mode.gains.at(i).real());
        problem.B[2 * j + 1].emplace_back(mode.gains.at(i).imag());
        integrate(i, 0, problem.tf, [&](double t, double dt) {
          end += dt * std::exp(mode.lambda * (problem.tf - t)) * mode.gains.at(i) * control(i, t);
        });
      }
      problem.x0.insert(problem.x0.end(), {mode.start.real(), mode.start.imag()});
      problem.xf.insert(problem.xf.end(), {end.real(), end.imag()});
    }
    for (std::size_t i = 0; i < controls_.size(); ++i) {
      const Control data = controls_[i];
      problem.r.emplace_back(data.weight);
      if (data.weight_growth != 0) {
        problem.r.back() = [data](double t) {
          return data.weight * std::exp(data.weight_growth * t);
        };
      }
      problem.lower.emplace_back(data.lower);
      problem.upper.emplace_back(data.upper);
      integrate(i, 0, problem.tf, [&](double t, double dt) {
        objective += dt * weight(i, t) * std::pow(control(i, t), 2) / 2;
      });
    }
  }

  std::vector<Mode> modes_;
  std::vector<Control> controls_;
};

TEST(Property, PlantedOptimaAreRecoveredInAnyCoordinates) {
  for (int seed = 0; seed < seed_count(); ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937_64 random(seed);
    const PlantedEnergy planted(random);
    const Problem turned = rotated(planted.problem, random);
    const Units units = random_units(turned, random);
    Options options;
    options.grid = 200;
    options.max_iterations = 100;
    const Result result = checked_solve(MPI_COMM_WORLD, planted.problem, options);
    ASSERT_TRUE(is_optimal_at(result, planted.objective, 1e-9));
    for (std::size_t k = 0; k < result.solution.t.size(); ++k) {
      for (std::size_t i = 0; i < result.solution.u.columns; ++i) {
        ASSERT_NEAR(result.solution.u(k, i), planted.control(i, result.solution.t[k]),
                    1e-6 * std::sqrt(planted.objective));
      }
    }
    EXPECT_TRUE(is_optimal_at(solve_exactly(turned), planted.objective, 1e-9));
    EXPECT_TRUE(is_optimal_at(solve_exactly(in_units(turned, units)),
                              units.cost * planted.objective, 1e-9));
  }
}

TEST(Property, UnitsChangeNeitherVerdictNorAnswer) {
  std::mt19937_64 random(1);
  for (const std::string& name : certifiable_examples()) {
    const Problem problem = example(name).problem;
    const Reference expected = reference(name);
    for (int trial = 0; trial < seed_count() / 5; ++trial) {
      SCOPED_TRACE(name + " " + std::to_string(trial));
      const Units units = random_units(problem, random);
      Options options;
      options.grid = 200;
      options.max_iterations = 100;
      const Result result = checked_solve(MPI_COMM_WORLD, in_units(problem, units), options);
      ASSERT_TRUE(is_optimal_at(result, units.cost * expected.objective));
      ASSERT_EQ(result.switching_times[0].size(), expected.switching_times[0].size());
      for (std::size_t k = 0; k < expected.switching_times[0].size(); ++k) {
        EXPECT_NEAR(result.switching_times[0][k] / units.time, expected.switching_times[0][k],
                    1e-7 * problem.tf);
      }
    }
  }
}

TEST(Property, RotationChangesNeitherVerdictNorAnswer) {
  std::mt19937_64 random(2);
  for (const std::string& name : certifiable_examples()) {
    const Problem problem = example(name).problem;
    if (!problem.waypoints.empty()) continue;
    // In these two the states' sizes lie up to 1e8 apart, so that merely rounding the rotated
    // matrices moves the optimum. They are held to what the certificate promises.
    const double tolerance = name == "machine_tool" || name == "rendezvous" ? 1e-6 : 1e-10;
    for (int trial = 0; trial < seed_count() / 5; ++trial) {
      EXPECT_TRUE(is_optimal_at(solve_exactly(rotated(problem, random)), reference(name).objective,
                                tolerance))
          << name << " " << trial;
    }
  }
}

TEST(Property, InfeasibilityHoldsInAnyCoordinates) {
  std::mt19937_64 random(3);
  const Problem tight = example("double_integrator", {"a=2"}).problem;
  const Problem beyond = example("twin_carts", {"target=3.5"}).problem;
  for (int trial = 0; trial < seed_count(); ++trial) {
    SCOPED_TRACE(trial);
    const auto disguised = [&](const Problem& problem, const Units& units) {
      return solve_exactly(in_units(trial % 2 == 0 ? problem : rotated(problem, random), units));
    };
    const Units units = random_units(tight, random);
    const Result bounds = disguised(tight, units);
    ASSERT_EQ(bounds.status, Status::infeasible) << bounds.message;
    EXPECT_NEAR(bounds.infeasibility->distance / std::sqrt(units.cost), 0.19728393323, 1e-10);
    const Result unreachable = disguised(beyond, random_units(beyond, random));
    ASSERT_EQ(unreachable.status, Status::infeasible) << unreachable.message;
    EXPECT_EQ(unreachable.infeasibility->kind, Claim::unreachable);
    EXPECT_EQ(
        disguised(nearly_equal_modes(14), random_units(nearly_equal_modes(14), random)).status,
        Status::inaccurate);
  }
}

}  // namespace
}  // namespace rachford::test
