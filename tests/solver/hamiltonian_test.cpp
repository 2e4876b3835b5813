#include <gtest/gtest.h>

#include <cmath>

#include "support/examples.hpp"
#include "support/large_models.hpp"

namespace rachford::test {
namespace {

double pole(int i) { return 0.5 - i / 30.0; }

/// x_i' = pole(i) x_i + u_i from 1 to sin i, with Q = 1, for `count` states from the first.
Problem network(int first, int count, double tf) {
  Problem problem;
  problem.tf = tf;
  problem.A.assign(count, std::vector<Signal>(count));
  problem.B = problem.A;
  problem.Q = {{1.0}};
  for (int i = 0; i < count; ++i) {
    problem.A[i][i] = pole(first + i);
    problem.B[i][i] = 1;
    problem.x0.emplace_back(1);
    problem.xf.emplace_back(std::sin(first + i));
  }
  return problem;
}

TEST(Hamiltonian, MatchesTheClosedFormOverALongHorizon) {
  for (const double tf : {1.0, 40.0}) {
    double optimum = 0;
    for (int i = 0; i < 60; ++i) {
      const double rate = std::hypot(pole(i), 1), end = std::sin(i);
      optimum +=
          rate * ((1 + end * end) / std::tanh(rate * tf) - 2 * end / std::sinh(rate * tf)) / 2 +
          pole(i) * (1 - end * end) / 2;
    }
    const Result result = solved_and_verified(network(0, 60, tf));
    EXPECT_TRUE(is_optimal_at(result, optimum));
    EXPECT_EQ(result.newton_iterations, 0);
  }
}

TEST(Hamiltonian, AgreesWithTheElementsUnderBoundsPricesAndFreeEnds) {
  const auto varied = [](int first, int count) {
    Problem problem = network(first, count, 3);
    problem.lower = {-1.1};
    problem.upper = {1.1};
    problem.r = {0.5};
    problem.x_ref = {0.2};
    problem.u_ref = {-0.1};
    problem.x_price = problem.u_price = {0.05};
    problem.c.assign(count, 0.1);
    problem.Qf = {{2}};
    for (int i = 0; i < count; ++i) {
      if ((first + i) % 3 == 1) problem.xf[i].reset();
      if ((first + i) % 5 == 2) problem.x0[i].reset();
    }
    return problem;
  };
  double optimum = 0;
  for (int i = 0; i < 20; ++i) optimum += solve_exactly(varied(i, 1)).objective;
  const Result result = solved_and_verified(varied(0, 20));
  EXPECT_TRUE(is_optimal_at(result, optimum, 1e-9));
  EXPECT_FALSE(result.switching_times[0].empty());
  EXPECT_EQ(result.witness.densities.values, std::vector<double>(result.witness.u.values.size()));
}

TEST(Hamiltonian, BoundsThatAreTooTightAreProvedSo) {
  Problem problem = network(0, 60, 1);
  problem.lower = {-0.5};
  problem.upper = {0.5};
  EXPECT_EQ(solved_and_verified(problem).status, Status::infeasible);
}

}  // namespace
}  // namespace rachford::test
