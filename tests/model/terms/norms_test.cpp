#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <random>

#include "runtime/collective.hpp"
#include "support/examples.hpp"
#include "support/transforms.hpp"

namespace rachford::test {
namespace {

/// What the default gap leaves of J.
constexpr double norm_tolerance = 1e-8;

/// The puck moves by 1 in a time of 2.5. Within a disc its thrust is a clipped ramp.
double clipped_energy(double radius) {
  const double ramp = std::sqrt(3 * (2.5 * 2.5 / 4 - 1 / radius));
  return radius * radius * (2.5 - 4 * ramp / 3) / 2;
}

/// At least fuel it burns for τ at each end, where radius × τ (2.5 − τ) = 1.
double burn_time(double radius) { return (2.5 - std::sqrt(2.5 * 2.5 - 4 / radius)) / 2; }

TEST(Norm, KeepsAThrustInItsDisc) {
  const Result result = puck({"norm=[{name='thrust', of=['ax', 'ay'], upper=0.7}]"});
  ASSERT_TRUE(is_optimal_at(result, clipped_energy(0.7), norm_tolerance));
  ASSERT_EQ(result.constraints.size(), 1);
  const ConstraintReport& report = result.constraints[0];
  EXPECT_EQ(report.name + report.side, "thrustupper");
  EXPECT_NEAR(report.sensitivity, (clipped_energy(0.700001) - clipped_energy(0.699999)) / 2e-6,
              1e-3);
  ASSERT_EQ(report.active.size(), 2);
  EXPECT_NEAR(report.active[0][1], 1.25 - std::sqrt(3 * (2.5 * 2.5 / 4 - 1 / 0.7)), 1e-3);
  const Solution& at = result.solution;
  ASSERT_EQ(at.y.columns, 1);
  for (std::size_t k = 0; k < at.t.size(); ++k)
    EXPECT_NEAR(at.y(k, 0), std::hypot(at.u(k, 0), at.u(k, 1)), 1e-14);
}

TEST(Norm, FollowsADirectionThatTurnsThreeTimesRound) {
  const Result result = plane({"cost.r=0", "cost.u_price=['2*cos(10*t)', '2*sin(10*t)']",
                               "norm=[{of=['u1', 'u2'], upper=1.5}]"});
  EXPECT_TRUE(is_optimal_at(result, -2 * 1.5 * 2, norm_tolerance));
  EXPECT_LT(result.witness.elapsed.size(), 200);  // Cones that don't turn need thousands.
}

TEST(Norm, CoastsAtZeroThrust) {
  const Result result = puck({"cost.r=0", "norm=[{of=['ax', 'ay'], upper=1, price=3}]"});
  ASSERT_TRUE(is_optimal_at(result, 3 * 2 * burn_time(1), norm_tolerance));
  EXPECT_EQ(result.cost_parts.fuel, result.objective);
  ASSERT_EQ(result.solution.u.columns, 2);
  EXPECT_LT(result.solution.y(50, 0), 1e-7);
  EXPECT_NEAR(result.solution.y(5, 0), 1, 1e-7);
}

TEST(Norm, BoundsAControlThroughASlackAlone) {
  const auto within = [](double radius) {
    return puck({"dynamics.controls=['ax', 'ay', 'slack']",
                 "dynamics.B=[[0, 0, 0], [0, 0, 0], [1, 0, 0], [0, 1, 0]]", "cost.r=0",
                 "cost.u_price={slack=1}", fmt::format("bounds.upper={{slack={}}}", radius),
                 "norm=[{of=['ax', 'ay'], upper_u={slack=1}}]"});
  };
  EXPECT_TRUE(is_optimal_at(within(1), 2 * burn_time(1), norm_tolerance));
  EXPECT_EQ(within(0.63).status, Status::infeasible);
}

TEST(Norm, LetsAStateRestOnItsKink) {
  // The distance falls as price (τ − t)² / 2, and then stays 0.
  const double tau = std::sqrt(2.0 / 3);
  const Result result = plane({"norm=[{of=['x1', 'x2'], price=3}]"});
  EXPECT_TRUE(is_optimal_at(result, 9 * tau * tau * tau / 3, norm_tolerance));
  EXPECT_LT(result.certificate.control_error, 1e-3);
  EXPECT_TRUE(result.constraints.empty());
}

TEST(Norm, EndsOnAConesApex) {
  // The path stays in an upright plane, in which the cone is a wedge.
  const Result wedge =
      puck({"boundary.x0=[1, 2, 2, -2]", "boundary.xf=0",
            "constraint=[{x=[1, -0.8, 0, 0], upper=0}, {x=[-1, -0.8, 0, 0], upper=0}]"});
  ASSERT_LT(wedge.constraints[0].sensitivity, -1);
  const Result cone = puck({"dynamics.states=['x', 'y', 'z', 'vx', 'vy', 'vz']",
                            "dynamics.controls=['ax', 'ay', 'az']",
                            "dynamics.A=[[0,0,0,1,0,0], [0,0,0,0,1,0], [0,0,0,0,0,1], "
                            "[0,0,0,0,0,0], [0,0,0,0,0,0], [0,0,0,0,0,0]]",
                            "dynamics.B=[[0,0,0], [0,0,0], [0,0,0], [1,0,0], [0,1,0], [0,0,1]]",
                            "boundary.x0=[0.6, 0.8, 2, 1.2, 1.6, -2]", "boundary.xf=0",
                            "norm=[{of=['x', 'y'], upper_x={z=0.8}}]"});
  EXPECT_TRUE(is_optimal_at(cone, wedge.objective, norm_tolerance));
}

TEST(Norm, TakesEntriesThatVaryWithTime) {
  // The same disc, in axes that turn and grow.
  const Result result =
      puck({"norm=[{u=[['(1+t)*cos(t)', '(1+t)*sin(t)'], ['-(1+t)*sin(t)', '(1+t)*cos(t)']], "
            "upper='0.7*(1+t)'}]"});
  EXPECT_TRUE(is_optimal_at(result, clipped_energy(0.7), norm_tolerance));
  // A ball's centre moves off by 2, and the state follows by 1.5 at an even pace.
  const Result chased =
      plane({"norm=[{of=['x1', 'x2'], offset=['-0.6*(1+t)', '-0.8*(1+t)'], upper=0.5}]"});
  EXPECT_TRUE(is_optimal_at(chased, 1.5 * 1.5 / 2 / 2, norm_tolerance));
}

TEST(Norm, OfOneEntryIsTheTwoSidedRow) {
  for (const char* weights : {"x=[0, 1]", "u=[0.27]", "x=[0.2, 1], u=[0.05]"}) {
    const Result row =
        cart({fmt::format("constraint=[{{{}, offset=0.05, lower=-1.45, upper=1.45}}]", weights)});
    ASSERT_GT(row.objective, 6.001) << weights;
    EXPECT_TRUE(
        is_optimal_at(cart({fmt::format("norm=[{{{}, offset=0.05, upper=1.45}}]", weights)}),
                      row.objective, norm_tolerance))
        << weights;
  }
}

TEST(Norm, IsTheSameInRotatedAxes) {
  if (size_of(MPI_COMM_WORLD) > 1) GTEST_SKIP() << "rank 0 does all of this work";
  std::mt19937_64 random(5);
  for (const char* name : {"terms/motor_current", "terms/thrust_ball", "terms/terminal_ball"}) {
    const Problem first = example(name).problem;
    EXPECT_TRUE(is_optimal_at(solve_exactly(rotated(first, random)), solve_exactly(first).objective,
                              norm_tolerance))
        << name;
  }
}

TEST(Norm, IsTheSameForAFlightInRotatedSpace) {
  // A third of a turn about (1, 1, 1) takes (x, y, z) to (z, x, y), and 3-4-5 then turns the first
  // two.
  const auto turned = [](double x, double y, double z) {
    return fmt::format("{}, {}, {}", 0.6 * z + 0.8 * x, 0.6 * x - 0.8 * z, y);
  };
  const Result result = solved(
      example("terms/drone", {"boundary.xf=[" + turned(10, -2, 1) + ", 0, 0, 0]",
                              "waypoint[1].x=[" + turned(6, 4, 3) + ", 'free', 'free', 'free']",
                              "norm[2].offset=[" + turned(0, 0, 9.81) + "]"}));
  EXPECT_TRUE(is_optimal_at(result, solved(example("terms/drone")).objective, 1e-9));
}

TEST(Norm, IsTheSameInOtherUnits) {
  if (size_of(MPI_COMM_WORLD) > 1) GTEST_SKIP() << "rank 0 does all of this work";
  std::mt19937_64 random(7);
  for (const char* name :
       {"terms/thrust_ball", "terms/terminal_ball", "terms/rendezvous_fuel", "terms/drone"}) {
    const Problem first = example(name).problem;
    const Units units = random_units(first, random);
    EXPECT_TRUE(is_optimal_at(solve_exactly(in_units(first, units)),
                              units.cost * solve_exactly(first).objective, norm_tolerance))
        << name;
  }
}

TEST(Norm, HasAPeakAnIntegralAndSoftBounds) {
  const Result least = puck({"cost.r=0", "norm=[{of=['ax', 'ay'], peak_price=2}]"});
  ASSERT_TRUE(is_optimal_at(least, 2 * 4 / (2.5 * 2.5), norm_tolerance));
  EXPECT_NEAR(least.constraints.at(0).peak, 4 / (2.5 * 2.5), 1e-8);

  // A path of length 0.25 in the last second, towards the origin.
  const Result budget =
      plane({"cost.Qf=100",
             "constraint=[{u=[1, 0], lower=0, upper=0, to=1}, {u=[0, 1], lower=0, upper=0, to=1}]",
             "norm=[{of=['u1', 'u2'], upper=0.25, integral=true, from=1}]"});
  EXPECT_TRUE(is_optimal_at(budget, 0.25 * 0.25 / 2 + 50 * 0.75 * 0.75, norm_tolerance));

  // Under a budget that it doesn't use, the slack for the norm is not unique.
  EXPECT_TRUE(
      is_optimal_at(puck({"norm=[{of=['ax', 'ay'], upper=5, integral=true, from=0.5, to=2}]"}),
                    6 / std::pow(2.5, 3), norm_tolerance));

  // It starts 0.5 outside, and the excess falls as penalty (τ − t)² / 2.
  const double tau = std::sqrt(2 * 0.5 / 3);
  const Result soft = plane({"norm=[{of=['x1', 'x2'], upper=0.5, penalty=3}]"});
  ASSERT_TRUE(is_optimal_at(soft, 9 * tau * tau * tau / 3, norm_tolerance));
  EXPECT_NEAR(soft.constraints.at(0).excess, 0.5, 1e-10);
}

TEST(Norm, CountsItsCostsOnceAtOneTime) {
  // A move by d costs d² / 4.
  EXPECT_TRUE(is_optimal_at(plane({"norm=[{of=['x1', 'x2'], price=0.2, at=2}]"}), 0.04 + 0.2 * 0.6,
                            norm_tolerance));
  const Result soft = plane({"norm=[{of=['x1', 'x2'], upper=0.25, penalty_squared=0.5, at=2}]"});
  ASSERT_TRUE(is_optimal_at(soft, 2 * 0.375 * 0.375 / 4, norm_tolerance));
  EXPECT_NEAR(soft.constraints.at(0).excess, 0.375, 1e-6);
}

TEST(Norm, IsNamedInAProofOfInfeasibility) {
  for (const Result& result :
       {puck({"norm=[{name='disc', of=['ax', 'ay'], upper=0.63}]"}),
        puck({"cost.r=0", "norm=[{name='disc', of=['ax', 'ay'], upper=0.63, price=1}]"}),
        puck({"bounds.lower=-9", "bounds.upper=9",
              "norm=[{name='disc', of=['vx', 'vy'], upper=0.39}]"}),
        plane({"norm=[{name='disc', of=['x1', 'x2'], upper=0.999}]"}),
        puck({"norm=[{name='disc', of=['x', 'y'], upper=0.999, at=2.5}]"})}) {
    ASSERT_EQ(result.status, Status::infeasible) << result.message;
    EXPECT_THAT(result.message, testing::HasSubstr("disc (upper)"));
  }
}

TEST(Norm, WithoutABoundOnItsFuelNeedsAnImpulse) {
  const Result result = puck({"cost.r=0", "norm=[{of=['ax', 'ay'], price=1}]"});
  EXPECT_EQ(result.status, Status::inaccurate);
  EXPECT_THAT(result.message, testing::HasSubstr("impulse in ax at t = 0,"));
}

}  // namespace
}  // namespace rachford::test
