#include <fmt/format.h>
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "support/examples.hpp"

namespace rachford::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Not;

Result fitted(const std::string& name, const std::string& key, double value) {
  Result result = solved(example(name, {fmt::format("{}={}", key, value)}));
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_THAT(result.message, Not(HasSubstr("junctions")));
  return result;
}

/// To 1e-8 of the control's size.
template <typename Control>
void expect_control(const Result& result, const Control& exact) {
  double worst = 0;
  for (std::size_t k = 0; k < result.solution.t.size(); ++k)
    worst = std::max(worst, std::abs(result.solution.u(k, 0) - exact(result.solution.t[k])));
  EXPECT_LT(worst, 1e-8 * std::abs(exact(0)));
}

TEST(Junctions, OfASecondOrderArcAtAnyLimit) {
  for (const double limit : {0.002, 0.01, 0.05, 0.1, 0.16, 0.166}) {
    SCOPED_TRACE(limit);
    const Result result = fitted("lq/position_limit", "limit", limit);
    const double entry = 3 * limit;
    EXPECT_THAT(result.constraints.at(0).active,
                ElementsAre(ElementsAre(DoubleNear(entry, 1e-9), DoubleNear(1 - entry, 1e-9))));
    expect_control(result, [&](double t) {
      return -2 / entry * std::max(1 - std::min(t, 1 - t) / entry, 0.0);
    });
  }
}

TEST(Junctions, AreNotCapturedByABreak) {
  for (const char* time :
       {"0.2997", "0.2999", "0.3", "0.3001", "0.6999", "0.7001", "0.7003", "0.701"}) {
    const Result result = solved(
        example("lq/position_limit", {"limit=0.1", fmt::format("horizon.breaks=[{}]", time)}));
    EXPECT_THAT(result.constraints.at(0).active,
                ElementsAre(ElementsAre(DoubleNear(0.3, 1e-9), DoubleNear(0.7, 1e-9))))
        << time;
  }
}

TEST(Junctions, OfATouchAtAnyLimit) {
  for (const double limit : {0.167, 0.2, 0.249}) {
    SCOPED_TRACE(limit);
    const Result result = fitted("lq/position_limit", "limit", limit);
    EXPECT_THAT(result.constraints.at(0).active, ElementsAre(testing::Each(DoubleNear(0.5, 1e-9))));
    expect_control(result, [&](double t) {
      return -8 * (1 - 3 * limit) + 24 * (1 - 4 * limit) * std::min(t, 1 - t);
    });
  }
}

TEST(Junctions, OfAFirstOrderArcAtAnyLimit) {
  for (const double limit : {1.001, 1.01, 1.1, 1.4, 1.499, 1.4999}) {
    SCOPED_TRACE(limit);
    const Result result = fitted("lq/speed_limit", "limit", limit);
    // The speed rises along a parabola, and the distance is 1.
    const double entry = 1.5 * (1 - 1 / limit);
    EXPECT_THAT(result.constraints.at(0).active,
                ElementsAre(ElementsAre(DoubleNear(entry, 1e-9), DoubleNear(1 - entry, 1e-9))));
    expect_control(result, [&](double t) {
      return std::copysign(2 * limit / entry * std::max(1 - std::min(t, 1 - t) / entry, 0.0),
                           0.5 - t);
    });
  }
}

TEST(Junctions, OfJumpsUnderAFuelCost) {
  for (const double horizon : {2.01, 3.0, 10.0}) {
    const double burn = (horizon - std::sqrt(horizon * horizon - 4)) / 2, near = 1e-9 * horizon;
    EXPECT_THAT(fitted("lq/least_fuel", "T", horizon).switching_times.at(0),
                ElementsAre(DoubleNear(burn, near), DoubleNear(horizon - burn, near)));
  }
}

TEST(Junctions, OfJumpsBetweenArcsUnderASmoothPrice) {
  const Result result = solved(example("lq/battery"));
  EXPECT_THAT(result.message, Not(HasSubstr("junctions")));
  // The second purchase takes the charge from one bound to the other, against the leak.
  const std::vector<double>& times = result.switching_times.at(0);
  ASSERT_GE(times.size(), 5);
  EXPECT_NEAR(times[4] - times[3], std::log((4.75 - 0.002) / (4.75 - 0.027)) / 0.002, 24e-9);
}

TEST(Junctions, OfJumpsBetweenArcsUnderAHeldPrice) {
  const Result result = solved(test_problem("general/heated_room"));
  EXPECT_THAT(result.message, Not(HasSubstr("junctions")));
  // Before a rise by the factor k the room is heated for a time a, and then cools for a time b. It
  // is back on the floor if e^b = 3 − 2 e^−a, and the prices balance if e^(a + b) = k.
  std::vector<testing::Matcher<double>> expected;
  for (const auto& [time, factor] : {std::pair{1.0, 1.5}, {3.0, 1.25}, {5.0, 1.1}}) {
    const double heating = std::log((factor + 2) / 3);
    for (const double offset : {-heating, 0.0, std::log(factor) - heating})
      expected.push_back(DoubleNear(time + offset, 6e-9));
  }
  EXPECT_THAT(result.switching_times.at(0), testing::ElementsAreArray(expected));
}

TEST(Junctions, ThatChatterAreSaidNotToBeFitted) {
  const Result result = solved(example("lq/bouncing"));
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_THAT(result.message, HasSubstr("the junctions were not fitted"));
}

TEST(ExactMethod, SettlesAmongChatterUnlessTheGapIsSet) {
  const ProblemFile file =
      test_problem("general/house", {"solver.method=newton", "solver.gap=5e-9"});
  const Result settled = solved(file),
               exact = checked_solve(MPI_COMM_WORLD, file.problem, file.options);
  EXPECT_TRUE(is_optimal_at(settled, exact.objective, 1e-7));
  EXPECT_LE(settled.certificate.duality_gap, 1e-7);
  EXPECT_LE(exact.certificate.duality_gap, 5e-9);
  EXPECT_LT(settled.newton_iterations, exact.newton_iterations);
}

TEST(ExactMethod, DoesNotCutWhereTheGapOnlyCollects) {
  const Result result = solved(test_problem("general/coasting_crane"));
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_LE(result.certificate.duality_gap, 1e-7);
  EXPECT_LT(result.witness.elapsed.size(), 3000);
}

TEST(ExactMethod, GivesAFastModeElementsOnlyWhereItIsAtWork) {
  // x' = −a x + u is brought from 0 to 1 at a cost of a / (1 − e^−2a), under a bound that never
  // binds.
  const Result result =
      solved(test_problem("general/scalar", {"dynamics.A=[[-600]]", "boundary.x0=[0]",
                                             "boundary.xf=[1]", "bounds.x_upper=2"}));
  EXPECT_TRUE(is_optimal_at(result, 600));
  EXPECT_LT(result.witness.elapsed.size(), 60);  // Three time constants each would take 200.
}

TEST(ExactMethod, KeepsToItsSteps) {
  // Half as many again as each takes, with the shadow prices' probes, since rounding moves the
  // marks.
  const std::pair<const char*, int> budgets[] = {
      {"battery", 100},  {"bouncing", 240},    {"crane", 80},          {"fuller", 700},
      {"gates", 45},     {"least_fuel", 30},   {"moving_ceiling", 35}, {"position_limit", 40},
      {"regulator", 30}, {"singular_arc", 35}, {"soft_landing", 45},   {"speed_limit", 40},
      {"springs", 60},   {"tracking", 40}};
  for (const auto& [name, budget] : budgets) {
    const Result result = solve_exactly(example(std::string("lq/") + name).problem);
    EXPECT_EQ(result.status, Status::optimal) << name;
    EXPECT_LE(result.newton_iterations, budget) << name;
  }
}

}  // namespace
}  // namespace rachford::test
