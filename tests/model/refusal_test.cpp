#include <cmath>
#include <functional>

#include "runtime/collective.hpp"
#include "support/examples.hpp"

namespace rachford::test {
namespace {

testing::AssertionResult refused(const std::string& key, const std::string& words,
                                 const std::function<void(Problem&, Options&)>& spoil) {
  Problem problem = double_integrator(3);
  Options options;
  spoil(problem, options);
  try {
    checked_solve(MPI_COMM_WORLD, problem, options);
  } catch (const InputError& error) {
    const std::string message = error.what();
    if (error.key() == key && message.find(words) != std::string::npos) {
      return testing::AssertionSuccess();
    }
    return testing::AssertionFailure() << "key " << error.key() << ": " << message;
  }
  return testing::AssertionFailure() << "accepted";
}

TEST(Refusal, NamesWrongShapes) {
  EXPECT_TRUE(refused("dynamics.B", "3 rows", [](auto& p, auto&) { p.B.push_back({1}); }));
  EXPECT_TRUE(refused("dynamics.A", "row 2", [](auto& p, auto&) { p.A[1].pop_back(); }));
  EXPECT_TRUE(refused("boundary.xf", "1 entries", [](auto& p, auto&) { p.xf.pop_back(); }));
  EXPECT_TRUE(refused("cost.r", "2 entries", [](auto& p, auto&) { p.r = {1, 1}; }));
  EXPECT_TRUE(refused("boundary.e", "no matrix", [](auto& p, auto&) { p.e = {1}; }));
}

TEST(Refusal, NamesBadTimes) {
  EXPECT_TRUE(refused("horizon.tf", "after t0", [](auto& p, auto&) { p.t0 = 1; }));
  EXPECT_TRUE(refused("horizon.tf", "too close", [](auto& p, auto&) { p.t0 = 1 - 1e-15; }));
  EXPECT_TRUE(refused("waypoint[1].t", "inside", [](auto& p, auto&) {
    p.waypoints = {{2, {0, 0}}};
  }));
}

TEST(Refusal, NamesBadValuesAndWhenTheyOccur) {
  EXPECT_TRUE(refused("cost.r", "is -1", [](auto& p, auto&) { p.r = {-1}; }));
  EXPECT_TRUE(refused("cost.fuel", "is -1", [](auto& p, auto&) { p.fuel = {-1}; }));
  EXPECT_TRUE(refused("cost.fuel", "2 entries", [](auto& p, auto&) { p.fuel = {1, 1}; }));
  EXPECT_TRUE(refused("cost.r",
                      "at t = ", [](auto& p, auto&) { p.r = {[](double t) { return 0.9 - t; }}; }));
  EXPECT_TRUE(refused("cost.r", "zero near t = 0.3", [](auto& p, auto&) {
    p.r = {[](double t) { return (t - 0.3) * (t - 0.3); }};
  }));
  EXPECT_TRUE(refused("bounds.lower", "above bounds.upper", [](auto& p, auto&) { p.lower = {4}; }));
  EXPECT_TRUE(refused("bounds.lower", "at t = 0.4", [](auto& p, auto&) {
    p.lower = {[](double t) { return 3 + 1e-9 - (t - 0.4) * (t - 0.4); }};
  }));
  EXPECT_TRUE(refused("dynamics.A", "NaN at t = ", [](auto& p, auto&) {
    p.A[1][0] = [](double t) { return std::sqrt(std::abs(t - 0.5) - 0.01); };
  }));
}

TEST(Refusal, NamesAnUndeclaredJumpOrPoleInACallable) {
  EXPECT_TRUE(refused("dynamics.B", "near t = 0.37", [](auto& p, auto&) {
    p.B[1][0] = [](double t) { return t < 0.37 ? 1 : 2; };
  }));
  EXPECT_TRUE(refused("dynamics.B", "near t = 0.3",
                      [](auto& p, auto&) { p.B[1][0] = [](double t) { return 1 / (t - 0.3); }; }));
}

TEST(Refusal, NamesSizesThatCannotFit) {
  EXPECT_TRUE(refused("solver.grid", "", [](auto&, auto& o) { o.grid = 100'000'000'000'000; }));
  EXPECT_TRUE(refused("output.samples", "GB", [](auto&, auto& o) {
    o.method = Method::newton;
    o.grid = 100'000'000'000'000;
    o.samples = Options::all_samples;
  }));
  EXPECT_TRUE(refused("dynamics.A", "segments", [](auto& p, auto&) { p.A[1][0] = -1e16; }));
}

TEST(Refusal, ReachesEveryRankWhenOneCallableThrows) {
  const bool last = rank_of(MPI_COMM_WORLD) == size_of(MPI_COMM_WORLD) - 1;
  EXPECT_TRUE(refused("mine", "no data", [&](auto& p, auto&) {
    p.B[1][0] = [last](double) { return last ? throw InputError("no data", "mine") : 1.0; };
  }));
}

}  // namespace
}  // namespace rachford::test
