#include <gmock/gmock.h>

#include <cmath>

#include "algebra/legendre.hpp"
#include "certificate/general/certifier.hpp"
#include "model/terms/norm_term.hpp"
#include "support/examples.hpp"

namespace rachford::test {
namespace {

using testing::HasSubstr;

Certificate judged_anew(const Problem& problem, const Witness& witness) {
  const QuadraticModel model(problem);
  return GeneralCertifier(model, 1e-6)(witness).certificate();
}

/// x' = u in the plane with ‖u‖ ≤ 1, where nothing calls for a move.
Problem idle_disc() {
  return test_problem("general/plane",
                      {"boundary.x0=0", "norm=[{name='disc', of=['u1', 'u2'], upper=1}]"})
      .problem;
}

TEST(NormCertificate, RejectsAPathThatLeavesItsConeOnlyBetweenTheNodes) {
  const Problem problem = idle_disc();
  Witness witness = solve_exactly(problem).witness;
  // On the last element u = height (1 − ξ² / 2) (0.6, 0.8), and no node lies within 0.07 of ξ = 0.
  const std::size_t last = witness.u.rows() - 1;
  const auto with_height = [&](double height) {
    for (const auto& [first, share] : {std::pair{0, 0.6}, {control_terms, 0.8}}) {
      witness.u(last, first) = share * height * 5 / 6;
      witness.u(last, first + 2) = -share * height / 3 / std::sqrt(5);
    }
    return judged_anew(problem, witness);
  };
  const double nearest = legendre::tables().nodes.cwiseAbs().minCoeff();
  ASSERT_LT((1 + 1e-3) * (1 - nearest * nearest / 2), 1);
  for (const double excess : {1e-3, 1e-9}) {
    const Certificate certificate = with_height(1 + excess);
    EXPECT_THAT(certificate.reason, HasSubstr("for disc (upper)"));
    EXPECT_NEAR(certificate.constraint_violation / excess, 1 / 1.4, 0.02);
  }
  EXPECT_THAT(with_height(1 - 1e-9).reason, testing::Not(HasSubstr("disc")));
}

TEST(NormCertificate, RejectsAMultiplierOutsideTheDualCone) {
  // A smaller head would prove a larger bound than the optimum.
  const Problem ball = example("terms/thrust_ball").problem;
  Witness witness = solve_exactly(ball).witness;
  ASSERT_TRUE(judged_anew(ball, witness).passed);
  for (int j = 0; j < control_terms; ++j) witness.densities(0, 2 * control_terms + j) *= 1 - 1e-6;
  EXPECT_EQ(judged_anew(ball, witness).reason,
            "the multiplier of thrust lies outside the dual cone");

  const Problem target = example("terms/terminal_ball").problem;
  witness = solve_exactly(target).witness;
  witness.point_multipliers[0] *= 1 - 1e-6;
  EXPECT_EQ(judged_anew(target, witness).reason,
            "the multiplier of target lies outside the dual cone");

  // It would prove that a feasible problem is not.
  witness = solve_exactly(example("terms/thrust_ball_infeasible").problem).witness;
  const Problem feasible = example("terms/thrust_ball_infeasible", {"norm[1].upper=0.72"}).problem;
  EXPECT_THAT(judged_anew(feasible, witness).reason, HasSubstr("could not be proved"));
  for (std::size_t k = 0; k < witness.densities.rows(); ++k) {
    for (int j = 0; j < control_terms; ++j) witness.densities(k, 2 * control_terms + j) /= 2;
  }
  EXPECT_THAT(judged_anew(feasible, witness).reason, HasSubstr("outside the dual cone"));
}

TEST(NormCertificate, RejectsAFeasibleAnswerThatIsNotOptimal) {
  for (const auto& [name, wider] : {std::pair{"terms/thrust_ball", "norm[1].upper=0.801"},
                                    {"terms/terminal_ball", "norm[1].upper=0.501"},
                                    {"terms/motor_current", "norm[2].upper=161"}}) {
    const Certificate certificate =
        judged_anew(example(name, {wider}).problem, solve_exactly(example(name).problem).witness);
    EXPECT_THAT(certificate.reason, HasSubstr("duality_gap")) << name;
    EXPECT_LT(certificate.constraint_violation, 1e-10) << name;
  }
}

TEST(NormCertificate, RejectsAPointOnTheBoundaryThatItsMultiplierDoesNotFace) {
  // Each u on the circle is feasible, and leaves no slack. The price favours (−1, 0).
  const Problem problem = test_problem("general/plane", {"cost.r=0", "cost.u_price=[1, 0]",
                                                         "norm=[{of=['u1', 'u2'], upper=1}]"})
                              .problem;
  Witness witness = solve_exactly(problem).witness;
  const double angle = 0.01;
  for (std::size_t k = 0; k < witness.u.rows(); ++k) {
    std::fill_n(&witness.u(k, 0), witness.u.columns, 0.0);
    witness.u(k, 0) = -std::cos(angle);
    witness.u(k, control_terms) = std::sin(angle);
    witness.x(k + 1, 0) = 0.6 - std::cos(angle) * witness.elapsed[k + 1];
    witness.x(k + 1, 1) = 0.8 + std::sin(angle) * witness.elapsed[k + 1];
  }
  const Certificate certificate = judged_anew(problem, witness);
  EXPECT_THAT(certificate.reason, HasSubstr("duality_gap"));
  EXPECT_NEAR(certificate.duality_gap, 1 - std::cos(angle), 1e-8);
}

TEST(NormMaximum, FollowsACurveThatSlidesAlongItsCone) {
  for (const double bump : {0.0, 1e-10, 1e-4}) {
    // ‖y‖ − 1 = bump (1 − (ξ − 0.3)²)
    Nodes series(legendre::terms, 3);
    const auto xi = legendre::tables().nodes.array();
    const legendre::Polynomial length = 1 + bump * (1 - (xi - 0.3).square());
    series << -legendre::Polynomial::Unit(0), legendre::interpolate(length.array() * xi.cos()),
        legendre::interpolate(length.array() * xi.sin());
    const double bound = NormMaximum(-1, 1e-12).include(series);
    EXPECT_GE(bound, bump - 1e-15);
    EXPECT_LE(bound, bump + 2e-12);
  }
}

}  // namespace
}  // namespace rachford::test
