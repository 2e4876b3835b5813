#include <gtest/gtest.h>

#include <cmath>
#include <complex>
#include <numbers>

#include "adjoint/space.hpp"

namespace rachford::test {
namespace {

using Complex = std::complex<long double>;

/// z' = λ z + y and y' = −μ y + u, with z as two real states.
Problem lagged_mode(std::complex<double> lambda, double mu, double tf) {
  Problem problem;
  problem.tf = tf;
  problem.A = {{lambda.real(), -lambda.imag(), 1}, {lambda.imag(), lambda.real(), 0}, {0, 0, -mu}};
  problem.B = {{0}, {0}, {1}};
  problem.x0 = {0, 0, 0};
  problem.xf = {1, std::nullopt, std::nullopt};
  return problem;
}

TEST(ErrorModel, EnclosesTheAdjointOfAClosedForm) {
  double worst = 0;
  for (const std::complex<double> lambda :
       {std::complex{0.0, 1.0}, {-1, 0}, {2, 7}, {-0.1, 30}, {-4, 300}}) {
    for (const double mu : {0.3, 40.0, 1e4, 1e9}) {
      for (const double tf : {0.1, 3.0, 50.0}) {
        const Model model(lagged_mode(lambda, mu, tf));
        const Flow flow(MPI_COMM_WORLD, model, {}, checker_tolerance);
        const AdjointBasis basis = shoot_adjoints(flow).value();
        const double unit = model.conditions().user_multipliers(basis.columns.col(0).tail(4))[3];
        const Matrix to_user = model.from_user().transpose() / unit;
        // The multipliers of x0 are −p(0).
        const Complex mode = std::exp(Complex(lambda) * static_cast<long double>(tf));
        const Complex lag = (mode - std::exp(-static_cast<long double>(mu) * tf)) /
                            (Complex(lambda) + static_cast<long double>(mu));
        const std::array<long double, 3> exact{mode.real(), -mode.imag(), lag.real()};
        const Vector found = -to_user * basis.columns.col(0).tail(4).head(3);
        const Vector errors = to_user * basis.errors.col(0).tail(4).head(3);
        for (int i = 0; i < 3; ++i) {
          const auto error = static_cast<double>(std::abs(found[i] - exact.at(i)));
          EXPECT_LE(error, errors[i]) << lambda << " " << mu << " " << tf << " " << i;
          if (error > 0) worst = std::max(worst, error / errors[i]);
        }
      }
    }
  }
  // A bound that is never approached would cost verdicts for nothing.
  EXPECT_GT(worst, 0.01);
  RecordProperty("worst_share_of_bound", std::to_string(worst));
}

TEST(ErrorModel, EnclosesTheSquaredExponentialOfAStiffRod) {
  constexpr int n = 20;
  for (const double rate : {10.0, 3e3, 1e7}) {
    // Its ends are insulated, so its mean is a slow mode that the fast ones' rounding disturbs.
    Problem problem;
    problem.tf = 1.3;
    problem.A.assign(n, std::vector<Signal>(n));
    problem.B.assign(n, {1.0});
    for (int i = 0; i < n; ++i) {
      problem.A[i][i] = (i == 0 || i == n - 1 ? -1 : -2) * rate;
      if (i > 0) problem.A[i][i - 1] = problem.A[i - 1][i] = rate;
    }
    const Model model(problem);
    const Flow flow(MPI_COMM_WORLD, model, {}, checker_tolerance);
    const Segment& segment = flow.segments().front();
    ASSERT_TRUE(segment.transition->by_exponential);
    const Matrix exact = Matrix::NullaryExpr(n, n, [&](Index i, Index j) {
      long double sum = 1;
      for (int k = 1; k < n; ++k) {
        const long double angle = std::numbers::pi_v<long double> * k / n,
                          half = std::sin(angle / 2);
        sum += 2 * std::exp(-4 * rate * half * half * segment.length()) *
               std::cos(angle * (i + 0.5L)) * std::cos(angle * (j + 0.5L));
      }
      return static_cast<double>(sum / n);
    });
    const Matrix missed = segment.across() - model.from_user() * exact * model.to_user();
    constexpr double rounding_of_the_sum = 1e-18;
    EXPECT_LE((missed.cwiseAbs() - flow.error_across(segment)).maxCoeff(), rounding_of_the_sum)
        << rate;
  }
}

}  // namespace
}  // namespace rachford::test
