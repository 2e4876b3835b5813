#include <gtest/gtest.h>

#include <cmath>
#include <complex>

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
  for (const std::complex<double> lambda : {std::complex{0.0, 1.0}, {-1, 0}, {2, 7}, {-0.1, 30}}) {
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

}  // namespace
}  // namespace rachford::test
