#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <functional>

#include "support/examples.hpp"
#include "support/transforms.hpp"

// Fuel, and controls without weight.

namespace rachford::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::HasSubstr;

Result finely_sampled(const std::string& name, std::vector<std::string> overrides = {}) {
  overrides.insert(overrides.end(), {"solver.method=newton", "solver.grid=1e5"});
  return solve_example("lq/" + name, overrides);
}

/// The most that a control's samples miss of what they should be, but for those on a jump.
double worst_miss(const Result& result, std::size_t control,
                  const std::function<double(double t, double u)>& miss) {
  double worst = 0;
  for (std::size_t k = 0; k < result.solution.t.size(); ++k) {
    const double t = result.solution.t[k];
    if (std::ranges::none_of(result.switching_times[control],
                             [&](double jump) { return std::abs(t - jump) < 1e-6; })) {
      worst = std::max(worst, std::abs(miss(t, result.solution.u(k, control))));
    }
  }
  return worst;
}

double least_fuel(double duration) { return 4 / (duration + std::sqrt(duration * duration - 4)); }

TEST(LinearCost, LeastFuelBurnsCoastsAndBrakes) {
  for (const double duration : {2.01, 3.0, 7.0, 1000.0}) {
    SCOPED_TRACE(duration);
    const Result result = finely_sampled("least_fuel", {fmt::format("T={}", duration)});
    ASSERT_TRUE(is_optimal_at(result, least_fuel(duration)));
    EXPECT_EQ(result.cost_parts.fuel, result.objective);
    const double burn = least_fuel(duration) / 2;
    EXPECT_THAT(result.switching_times[0],
                ElementsAre(DoubleNear(burn, 1e-9), DoubleNear(duration - burn, 1e-9)));
    EXPECT_EQ(worst_miss(result, 0,
                         [&](double t, double u) {
                           return u - (t < burn ? 1 : t < duration - burn ? 0 : -1);
                         }),
              0);
  }
}

TEST(LinearCost, ASingularArcHasNoRipple) {
  const Result still = finely_sampled("singular_arc");
  EXPECT_THAT(still.switching_times[0], ElementsAre(DoubleNear(1, 1e-6)));
  EXPECT_LT(worst_miss(still, 0, [](double t, double u) { return u - (t < 1 ? -1 : 0); }), 1e-5);

  const Result moving = finely_sampled("singular_arc", {"cost.x_ref=sin(t)/2"});
  ASSERT_EQ(moving.switching_times[0].size(), 1);
  const double entry = moving.switching_times[0][0];
  EXPECT_NEAR(1 - entry, std::sin(entry) / 2, 1e-6);
  EXPECT_LT(worst_miss(moving, 0,
                       [&](double t, double u) { return u - (t < entry ? -1 : std::cos(t) / 2); }),
            1e-5);
}

TEST(LinearCost, AWeightedControlRampsBetweenItsLevels) {
  // w is linear in t, and so is u between 0 and its bound.
  const Result result = finely_sampled("soft_landing");
  const std::vector<double>& ramp = result.switching_times[0];
  ASSERT_EQ(ramp.size(), 2);
  const auto share = [&](double t) { return (t - ramp[0]) / (ramp[1] - ramp[0]); };
  EXPECT_LT(worst_miss(result, 0,
                       [&](double t, double u) { return u - 3 * std::clamp(share(t), 0.0, 1.0); }),
            1e-5);
  EXPECT_EQ(worst_miss(result, 0,
                       [&](double t, double u) {
                         return t < ramp[0] ? u : t > ramp[1] ? u - 3 : 0;
                       }),
            0);
}

TEST(LinearCost, ABatteryTradesInFullOrMakesUpForItsLeak) {
  const Result result = finely_sampled("battery");
  EXPECT_EQ(result.switching_times[0].size(), 8);
  EXPECT_EQ(result.switching_times[1].size(), 4);
  const double leak = 0.002 / 0.95;
  EXPECT_LT(worst_miss(result, 0,
                       [&](double /*t*/, double u) {
                         return std::min({u, std::abs(u - leak), std::abs(u - 13.5 * leak), 5 - u});
                       }),
            1e-6);
  EXPECT_EQ(worst_miss(result, 1, [](double /*t*/, double u) { return u * (5 - u); }), 0);
}

TEST(LinearCost, FullersSwitchesFormAGeometricSeries) {
  // The control switches where x = −curve × v |v|, and each arc shrinks v by `ratio`.
  const double curve = std::sqrt((std::sqrt(33.0) - 1) / 24);
  const double ratio = std::sqrt((1 - 2 * curve) / (1 + 2 * curve));
  const double first = 1 / std::sqrt(curve + 0.5);
  const auto cost = [](double x, double v, double u, double t) {
    return t * (x * x + t * (x * v + t * ((v * v + x * u) / 3 + t * (v * u / 4 + t / 20))));
  };
  const Result result = solved(example("lq/fuller"));
  ASSERT_TRUE(is_optimal_at(result, cost(1, 0, -1, first) + std::pow(first, 5) *
                                                                cost(curve, -1, 1, 1 + ratio) /
                                                                (1 - std::pow(ratio, 5))));
  const std::vector<double>& times = result.switching_times[0];
  ASSERT_GE(times.size(), 3);
  EXPECT_NEAR(times[0], first, 1e-6);
  EXPECT_NEAR(times[1], first * (2 + ratio), 1e-5);
  EXPECT_NEAR(times[2], first * (1 + (1 + ratio) * (1 + ratio)), 1e-3);
}

TEST(LinearCost, OneOfManyOptimaIsGiven) {
  const std::vector<std::string> box{"cost.r=0", "bounds.lower=-10", "bounds.upper=10"};
  const auto with = [&](std::vector<std::string> more) {
    more.insert(more.begin(), box.begin(), box.end());
    return more;
  };
  EXPECT_TRUE(is_optimal_at(scalar(with({"cost.fuel=2", "boundary.xf=[0.3]"})), 0.6));
  const Result idle = cart(box);  // Any control that arrives costs nothing.
  EXPECT_EQ(idle.status, Status::optimal) << idle.message;
  EXPECT_EQ(idle.objective, 0);
  // Only the sum of the two controls has a cost or an effect.
  EXPECT_TRUE(
      is_optimal_at(cart({"dynamics.B=[[0,0],[1,1]]", "cost.R=[[1,1],[1,1]]", box[1], box[2]}), 6));
}

TEST(LinearCost, WeightsMayVaryAndVanish) {
  // The burns are where they were, and the weight's slope cancels between them.
  EXPECT_TRUE(
      is_optimal_at(solved(example("lq/least_fuel", {"cost.fuel=1+t"})), 2.5 * least_fuel(3)));
  // The first half moves the state by 0.5 for nothing, and the second by the rest.
  EXPECT_TRUE(is_optimal_at(
      scalar({"cost.r=t<0.5?0:1", "bounds.lower=-1", "bounds.upper=1", "boundary.xf=[0.75]"}),
      0.0625));
  // With a weight, fuel needs no bounds: u is 2 − t, less the fuel, while that is positive.
  EXPECT_TRUE(is_optimal_at(scalar({"cost.u_price=t-2", "cost.fuel=1.5"}), -1.0 / 48));
}

TEST(LinearCost, UnitsChangeNothing) {
  const Problem problem = example("lq/least_fuel").problem;
  for (int seed = 0; seed < seed_count(); ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937_64 random(seed);
    const Units units = random_units(problem, random);
    const Result result = solve_exactly(in_units(problem, units));
    ASSERT_TRUE(is_optimal_at(result, units.cost * least_fuel(3)));
    ASSERT_EQ(result.switching_times[0].size(), 2);
    EXPECT_NEAR(result.switching_times[0][0] / units.time, least_fuel(3) / 2, 1e-9);
  }
}

TEST(LinearCost, InfeasibilityIsProved) {
  EXPECT_EQ(solved(example("lq/least_fuel", {"T=1.999"})).status, Status::infeasible);
  const Result slow = solved(example("lq/least_fuel", {"bounds.x_upper=[inf,0.38]"}));
  EXPECT_EQ(slow.status, Status::infeasible);
  EXPECT_THAT(slow.message, HasSubstr("x2 (upper)"));
}

TEST(LinearCertificate, RejectsAJumpThatIsOffByLessThanANode) {
  // The price changes its sign at a knot, and then before the first of the next element's nodes.
  const auto priced = [](const std::string& root) {
    return test_problem("general/scalar", {"cost.r=0", "bounds.lower=-1", "bounds.upper=1",
                                           "cost.u_price=t-" + root});
  };
  const Result result = solve_exactly(priced("0.5").problem);
  ASSERT_TRUE(is_optimal_at(result, -0.25));
  ASSERT_LT(result.witness.elapsed.size(), 7);
  EXPECT_THAT(rejection(priced("0.5007").problem, result), HasSubstr("duality_gap"));
}

TEST(LinearCertificate, RejectsAControlThatWastesFuel) {
  const Result gentle = solve_exactly(
      example("lq/least_fuel", {"bounds.lower=-0.999", "bounds.upper=0.999"}).problem);
  ASSERT_EQ(gentle.status, Status::optimal);
  EXPECT_THAT(rejection(example("lq/least_fuel").problem, gentle), HasSubstr("duality_gap"));
}

TEST(LinearCertificate, ATinyWeightWidensNoTolerance) {
  const auto priced = [](const char* weight, const char* price) {
    return test_problem("general/scalar", {weight, "bounds.lower=-1", "bounds.upper=1", price});
  };
  const Result result = solve_exactly(priced("cost.r=0.5", "cost.u_price=1").problem);
  ASSERT_TRUE(is_optimal_at(result, -0.75));
  EXPECT_THAT(rejection(priced("cost.r=1e-16", "cost.u_price=-1").problem, result),
              HasSubstr("duality_gap"));
}

}  // namespace
}  // namespace rachford::test
