#pragma once

#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "input/problem_file/problem_file.hpp"
#include "rachford/rachford.hpp"

namespace rachford::test {

/// configs/<name>.toml
ProblemFile example(const std::string& name, const std::vector<std::string>& overrides = {});

/// tests/data/<name>.toml
ProblemFile test_problem(const std::string& name, const std::vector<std::string>& overrides = {});

/// RACHFORD_PROPERTY_SEEDS, or 25.
int seed_count();

/// Expects of an optimum that its lower bound is within the tolerance of its cost's own terms.
Result checked(Result result);

/// solve(), which no test calls but through this.
Result checked_solve(MPI_Comm comm, const Problem& problem, const Options& options = {});

/// On all ranks.
Result solve_example(const std::string& name, const std::vector<std::string>& overrides = {});

/// By Newton's method, on all ranks, with 101 samples.
Result solve_exactly(const Problem& problem);

/// Likewise. The certificate must come out the same when it is recomputed.
Result solved(const ProblemFile& file);

/// x' = u on [0, 1] from 0, and x'' = u from rest at 0 to rest at 1, but for the overrides.
Result scalar(const std::vector<std::string>& overrides);
Result cart(const std::vector<std::string>& overrides);

/// The same in two dimensions: on [0, 2] from (0.6, 0.8), and on [0, 2.5] from 0 to that point.
Result plane(const std::vector<std::string>& overrides);
Result puck(const std::vector<std::string>& overrides);

/// Why a result fails for a problem that is not quite its own.
std::string rejection(const Problem& problem, const Result& result);

/// An entry of configs/reference.json.
struct Reference {
  struct Sample {
    double t;
    std::vector<double> u, w;
  };
  double objective;
  std::vector<std::vector<double>> switching_times;
  std::vector<Sample> samples;
};
Reference reference(const std::string& name);

/// All examples but ill_conditioned.
std::vector<std::string> certifiable_examples();

/// x'' = u with r = 1, from (0, 1) to rest at 0 in unit time, within ±bound.
Problem double_integrator(double bound);

/// x_i' = −i x_i + u, from 0 to 1: the family of ill_conditioned.
Problem nearly_equal_modes(int count);

/// `optimal`, with the objective within a relative `tolerance`.
testing::AssertionResult is_optimal_at(const Result& result, double objective,
                                       double tolerance = 1e-10);

}  // namespace rachford::test
