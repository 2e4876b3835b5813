#include "support/examples.hpp"

#include <fmt/format.h>
#include <nlohmann/json.hpp>

#include <cmath>
#include <cstdlib>
#include <fstream>

namespace rachford::test {
namespace {

const nlohmann::json& references() {
  static const auto all =
      nlohmann::json::parse(std::ifstream(RACHFORD_SOURCE_DIR "/configs/reference.json"));
  return all;
}

}  // namespace

ProblemFile example(const std::string& name, const std::vector<std::string>& overrides) {
  return parse_problem(read_problem_source(RACHFORD_SOURCE_DIR "/configs/" + name + ".toml"),
                       overrides);
}

ProblemFile test_problem(const std::string& name, const std::vector<std::string>& overrides) {
  return example("../tests/data/" + name, overrides);
}

int seed_count() {
  const char* wanted = std::getenv("RACHFORD_PROPERTY_SEEDS");
  return wanted == nullptr ? 25 : std::stoi(wanted);
}

Result checked(Result result) {
  if (result.status != Status::optimal) return result;
  const Certificate& c = result.certificate;
  EXPECT_TRUE(std::isfinite(c.cost_scale));
  EXPECT_LE(result.objective - result.dual_objective, c.tolerance * c.cost_scale);
  return result;
}

Result checked_solve(MPI_Comm comm, const Problem& problem, const Options& options) {
  return checked(solve(comm, problem, options));
}

Result solve_example(const std::string& name, const std::vector<std::string>& overrides) {
  const ProblemFile file = example(name, overrides);
  return checked_solve(MPI_COMM_WORLD, file.problem, file.options);
}

Result solve_exactly(const Problem& problem) {
  Options options;
  options.method = Method::newton;
  options.grid = 100;
  return checked_solve(MPI_COMM_WORLD, problem, options);
}

Result solved(const ProblemFile& file) {
  Result result = solve_exactly(file.problem);
  const Certificate again = verify(MPI_COMM_WORLD, file.problem, result);
  EXPECT_EQ(again.passed, result.certificate.passed) << again.reason;
  return result;
}

Result scalar(const std::vector<std::string>& overrides) {
  return solved(test_problem("general/scalar", overrides));
}

Result cart(const std::vector<std::string>& overrides) {
  return solved(test_problem("general/cart", overrides));
}

Result plane(const std::vector<std::string>& overrides) {
  return solved(test_problem("general/plane", overrides));
}

Result puck(const std::vector<std::string>& overrides) {
  return solved(test_problem("general/puck", overrides));
}

std::string rejection(const Problem& problem, const Result& result) {
  const Certificate certificate = verify(MPI_COMM_WORLD, problem, result);
  EXPECT_FALSE(certificate.passed);
  return certificate.reason;
}

Reference reference(const std::string& name) {
  const nlohmann::json& entry = references().at(name);
  Reference result{entry.at("objective"), entry.at("switching_times"), {}};
  for (const auto& sample : entry.at("samples")) {
    result.samples.push_back({sample.at("t"), sample.at("u"), sample.at("w")});
  }
  return result;
}

std::vector<std::string> certifiable_examples() {
  std::vector<std::string> names;
  for (const auto& entry : references().items()) {
    if (entry.key() != "ill_conditioned") names.push_back(entry.key());
  }
  return names;
}

Problem double_integrator(double bound) {
  Problem problem;
  problem.tf = 1;
  problem.A = {{0, 1}, {0, 0}};
  problem.B = {{0}, {1}};
  problem.lower = {-bound};
  problem.upper = {bound};
  problem.x0 = {0, 1};
  problem.xf = {0, 0};
  return problem;
}

Problem nearly_equal_modes(int count) {
  Problem problem;
  problem.tf = 1;
  problem.A.assign(count, std::vector<Signal>(count));
  for (int i = 0; i < count; ++i) problem.A[i][i] = -(i + 1.0);
  problem.B.assign(count, {1});
  problem.x0.assign(count, 0);
  problem.xf.assign(count, 1);
  return problem;
}

testing::AssertionResult is_optimal_at(const Result& result, double objective, double tolerance) {
  if (result.status == Status::optimal && result.certificate.passed &&
      std::abs(result.objective - objective) <= tolerance * std::abs(objective)) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure()
         << fmt::format("{} with J = {} for {}: {}", to_string(result.status), result.objective,
                        objective, result.message);
}

}  // namespace rachford::test
