#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <fstream>
#include <nlohmann/json.hpp>

#include "algebra/matrix.hpp"
#include "support/examples.hpp"

namespace rachford::test {
namespace {

using testing::HasSubstr;

const nlohmann::json& references() {
  static const auto all =
      nlohmann::json::parse(std::ifstream(RACHFORD_SOURCE_DIR "/configs/lq/reference.json"));
  return all;
}

Result position_limit(double limit, std::vector<std::string> overrides = {}) {
  overrides.push_back(fmt::format("limit={}", limit));
  return solved(example("lq/position_limit", overrides));
}

TEST(General, ExamplesMatchTheirReferenceAndKeepTheirBounds) {
  for (const auto& [name, entry] : references().items()) {
    for (const std::string method : {"dr", "newton"}) {
      SCOPED_TRACE(fmt::format("{} by {}", name, method));
      const Result result = solve_example(
          "lq/" + name,
          {"solver.method=" + method, method == "dr" ? "solver.grid=1e4" : "solver.grid=1e5"});
      EXPECT_TRUE(is_optimal_at(result, entry.at("objective"),
                                std::max<double>(1e-9, entry.at("uncertainty"))));
      const CostParts& parts = result.cost_parts;
      EXPECT_NEAR(
          parts.control + parts.state + parts.cross + parts.price + parts.fuel + parts.terminal,
          result.objective, 1e-12 * std::abs(result.objective));
      const Solution& at = result.solution;
      const auto rows = static_cast<Index>(at.y.columns);
      const auto values = [&](const Series& series) {
        return Matrix::Map(series.values.data(), rows, static_cast<Index>(series.rows()));
      };
      for (Index r = 0; r < rows; ++r) {
        const double excess = (values(at.y) - values(at.y_upper))
                                  .row(r)
                                  .cwiseMax((values(at.y_lower) - values(at.y)).row(r))
                                  .maxCoeff();
        EXPECT_LE(excess, 1e-9 * peak(values(at.y).row(r)));
      }
    }
  }
}

TEST(General, PositionLimitFollowsItsClosedForm) {
  for (const double limit : {0.01, 0.03, 0.1, 0.16, 0.17, 0.2, 0.24, 0.26, 0.3}) {
    SCOPED_TRACE(limit);
    const Result result = position_limit(limit);
    const bool arc = limit < 1.0 / 6;
    const double short_by = std::max(1 - 4 * limit, 0.0);
    ASSERT_TRUE(is_optimal_at(result, arc ? 4 / (9 * limit) : 2 + 6 * short_by * short_by));
    ASSERT_EQ(result.constraints.size(), 1);
    const ConstraintReport& report = result.constraints[0];
    const double slope = arc ? -4 / (9 * limit * limit) : -48 * short_by;
    EXPECT_NEAR(report.sensitivity, slope, 1e-5 * -slope);
    ASSERT_EQ(report.active.size(), short_by > 0 ? 1 : 0);
    if (short_by == 0) continue;
    EXPECT_NEAR(report.active[0][0], arc ? 3 * limit : 0.5, 1e-3);
    EXPECT_NEAR(report.active[0][1], arc ? 1 - 3 * limit : 0.5, 1e-3);
    EXPECT_EQ(report.active[0][0] < report.active[0][1], arc);
  }
}

TEST(General, RegulatorMatchesTheRiccatiEquation) {
  const ProblemFile file = example("lq/regulator", {"a=inf"});
  const auto dense = [](const std::vector<std::vector<Signal>>& rows) -> Matrix {
    return Matrix::NullaryExpr(std::ssize(rows), std::ssize(rows[0]),
                               [&](Index i, Index j) { return rows[i][j](0); });
  };
  const Problem& problem = file.problem;
  const Matrix a = dense(problem.A), b = dense(problem.B), q = dense(problem.Q),
               n = dense(problem.N), r = dense(problem.R);
  const Matrix inverse =
      Matrix{{r(1, 1), -r(0, 1)}, {-r(1, 0), r(0, 0)}} / (r(0, 0) * r(1, 1) - r(0, 1) * r(1, 0));
  const auto slope = [&](const Matrix& p) -> Matrix {
    const Matrix gain = p * b + n;
    return Matrix(p * a).transpose() + p * a + q - gain * inverse * Matrix(gain.transpose());
  };
  Matrix p = Vector{{10, 1, 0}}.asDiagonal();
  constexpr int steps = 40000;
  const double h = problem.tf / steps;
  for (int k = 0; k < steps; ++k) {
    const Matrix k1 = slope(p), k2 = slope(p + h / 2 * k1), k3 = slope(p + h / 2 * k2);
    p += h / 6 * (k1 + 2 * k2 + 2 * k3 + slope(p + h * k3));
  }
  EXPECT_TRUE(is_optimal_at(solved(file), 0.6 * 0.6 * p(0, 0) / 2));
}

TEST(General, ConflictsAreProvedAndNamed) {
  const Result tight = position_limit(0.0999, {"bounds.lower=-5", "bounds.upper=5"});
  EXPECT_EQ(tight.status, Status::infeasible);
  EXPECT_THAT(tight.message, testing::AllOf(HasSubstr("position (upper) from t = 0.1"),
                                            HasSubstr("u1 (lower)"), HasSubstr("x0: speed")));
  const Result outside = scalar({"bounds.x_lower=1e-12"});
  EXPECT_EQ(outside.status, Status::infeasible);
  EXPECT_THAT(outside.message, HasSubstr("x1 (lower) at t = 0; x0: x1"));
  EXPECT_EQ(cart({"bounds.x_upper=[inf,0.999]"}).status, Status::infeasible);
  EXPECT_EQ(
      scalar({R"(bounds.x_lower=["t>0.5?1:-1"])", R"(bounds.x_upper=["t>0.5?2:0.5"])"}).status,
      Status::infeasible);
  EXPECT_THAT(position_limit(0.3, {"bounds.lower=-1"}).message,
              HasSubstr("the bounds are too tight"));
}

TEST(General, AnOptimumThatNeedsAnImpulseIsNotClaimed) {
  EXPECT_EQ(position_limit(0).status, Status::inaccurate);
  EXPECT_NE(position_limit(0.1 - 1e-10, {"bounds.lower=-5", "bounds.upper=5"}).status,
            Status::optimal);
}

TEST(General, DegenerateConstraintsNeedNoTuning) {
  EXPECT_TRUE(is_optimal_at(cart({"bounds.x_lower=0", "bounds.x_upper=[1,1.2]"}), 7.68));
  EXPECT_TRUE(is_optimal_at(cart({"bounds.x_lower=-1e20", "bounds.x_upper=[1e30,1.2]"}), 7.68));
  EXPECT_TRUE(is_optimal_at(
      cart({"constraint=[{x=[0,1],upper=1.2},{x=[0,1],upper=1.2},{x=[0,2],upper=2.4}]"}), 7.68));
  EXPECT_TRUE(
      is_optimal_at(cart({"constraint=[{x=[0,1],lower=1.2,upper=1.2,from=0.4,to=0.6}]"}), 7.275));
  EXPECT_TRUE(is_optimal_at(cart({"constraint=[{x=[1,0],at=0.5,upper=0.2}]"}), 14.64));
  EXPECT_TRUE(is_optimal_at(scalar({R"(bounds.x_lower=["t>0.5?1:-1"])"}), 1));
  EXPECT_TRUE(is_optimal_at(
      scalar({R"~(bounds.x_lower=["sin(3*t)"])~", R"~(bounds.x_upper=["sin(3*t)"])~"}),
      9.0 / 4 + 3 * std::sin(6.0) / 8));
  const Result throughout = scalar({R"(bounds.x_lower=["t"])"});
  ASSERT_TRUE(is_optimal_at(throughout, 0.5));
  EXPECT_NEAR(throughout.constraints[0].sensitivity, -1, 1e-4);
}

TEST(General, AnOptimumOfZeroIsCertified) {
  for (const std::vector<std::string>& overrides : std::vector<std::vector<std::string>>{
           {"cost.Q=1", "bounds.x_lower=0"},
           {R"(boundary.x0=["free"])", "bounds.x_lower=1", "bounds.x_upper=2"},
           {"cost.Q=1", R"(cost.x_ref=["t"])", "cost.u_ref=1"},
           {"cost.x_price=1", "bounds.x_lower=0"},
           {"cost.u_price=1", "bounds.lower=0"}}) {
    const Result result = scalar(overrides);
    EXPECT_EQ(result.status, Status::optimal) << overrides[0] << ": " << result.message;
    EXPECT_NEAR(result.objective, 0, 1e-12);
  }
}

TEST(General, BoundsAloneMakeTheCost) {
  // Without its bounds a free start would arrive for nothing.
  EXPECT_TRUE(is_optimal_at(scalar({R"(boundary.x0=["free"])", "boundary.xf=[0.3]",
                                    R"(bounds.x_upper=["t<0.5?-0.7:inf"])"}),
                            1));
}

TEST(General, AStateAtRestIsNoObstacle) {
  EXPECT_TRUE(is_optimal_at(cart({"dynamics.A=[[-2,0],[0,0]]", "cost.Q=1", "boundary.x0=[0,1]",
                                  R"(boundary.xf=["free","free"])"}),
                            std::tanh(1.0) / 2));
}

TEST(General, ExtremeWeightsAndGrowth) {
  EXPECT_TRUE(is_optimal_at(scalar({"cost.Q=1e12", "cost.x_ref=1"}), 5e5));
  EXPECT_TRUE(is_optimal_at(cart({"cost.Q=[1,0]", "cost.r=1e-12"}), 1e-3 / std::sqrt(2.0)));
  EXPECT_TRUE(
      is_optimal_at(scalar({"cost.Q=1", "dynamics.A=[[1]]", "horizon.tf=1000", "boundary.x0=[1]"}),
                    (1 + std::sqrt(2.0)) / 2));
}

TEST(General, PeriodicStoreWithAFreeLevel) {
  for (const char* bounds : {"bounds.x_lower=-inf", "bounds.x_lower=0", "bounds.x_upper=1e20"}) {
    const Result result =
        scalar({"horizon.tf=24", R"(boundary.x0=["free"])", "boundary.E0=[1]", "boundary.Ef=[-1]",
                "boundary.e=[0]", "cost.u_price=2+sin(2*pi*t/24)", "bounds.lower=-1",
                "bounds.upper=1", bounds});
    EXPECT_EQ(result.status, Status::optimal) << bounds << ": " << result.message;
    EXPECT_NEAR(result.objective, -6, 1e-9) << bounds;
  }
}

TEST(General, GrowthOrDecayElsewhereHidesNoBreach) {
  std::vector<std::string> growing{"dynamics.A=[[1]]", "horizon.tf=30", "boundary.x0=[1]",
                                   "constraint=[{x=[1],lower=5,from=0.5}]"};
  EXPECT_TRUE(is_optimal_at(scalar(growing), std::pow(5 - std::exp(0.5), 2) / std::expm1(1.0)));
  growing.emplace_back("bounds.upper=1");
  EXPECT_EQ(scalar(growing).status, Status::infeasible);
  EXPECT_EQ(scalar({"dynamics.A=[[-1]]", "horizon.tf=30", "boundary.x0=[1e12]", "bounds.upper=1",
                    "bounds.x_lower=2"})
                .status,
            Status::infeasible);
}

TEST(General, BoundsAloneHoldAnUnstablePlant) {
  const std::vector<std::string> plant{"dynamics.A=[[1]]", "horizon.tf=30", "boundary.x0=[1]"};
  for (const std::string key : {"bounds.x_", "boundary.xf_"}) {
    std::vector<std::string> overrides = plant;
    overrides.insert(overrides.end(), {key + "lower=-2", key + "upper=2"});
    EXPECT_TRUE(is_optimal_at(scalar(overrides), 1)) << key;
  }
}

TEST(General, RoundingInTheDataIsNoObstacle) {
  EXPECT_TRUE(is_optimal_at(scalar({"boundary.x0=[1e5]", "cost.Q=1", "cost.x_ref=100001"}),
                            std::tanh(1.0) / 2, 1e-9));
  EXPECT_TRUE(is_optimal_at(
      cart({R"(boundary.xf=["free","free"])", "cost.Qf=1e12", "cost.xf_ref=[1,0]"}), 6));
  // The fit of this weight dips below 0 where the weight itself underflows.
  EXPECT_EQ(scalar({"cost.Q=exp(-((t-0.5)/0.01)^2)", "cost.x_ref=1"}).status, Status::optimal);
}

TEST(GeneralCertificate, RejectsABreachBetweenTheNodes) {
  // The free optimum peaks at t = 1/√2 or so, which is neither a knot nor a sample.
  ProblemFile file =
      test_problem("general/scalar", {"cost.u_ref=\"1-sqrt(2)*t\"", "bounds.x_upper=1"});
  const Result free = solve_exactly(file.problem);
  ASSERT_EQ(free.status, Status::optimal);
  const double limit = std::sqrt(2.0) / 4 - 1e-8;
  for (const double x : free.witness.x.values) ASSERT_LT(x, limit);
  for (const double x : free.solution.x.values) ASSERT_LT(x, limit);
  file.problem.x_upper = {limit};
  EXPECT_THAT(rejection(file.problem, free), HasSubstr("constraint_violation"));
}

TEST(GeneralCertificate, RejectsAMultiplierOfTheWrongSign) {
  // As an equality the row pushes the state up, which an upper bound can't.
  ProblemFile file =
      test_problem("general/scalar", {"constraint=[{x=[1],lower=1,upper=1,from=0.5}]"});
  const Result held = solve_exactly(file.problem);
  ASSERT_TRUE(is_optimal_at(held, 1));
  file.problem.constraints[0].lower = -1;
  EXPECT_THAT(rejection(file.problem, held), HasSubstr("duality_gap"));
}

TEST(GeneralCertificate, RejectsAFeasibleAnswerThatIsNotTheBest) {
  const Result tighter = position_limit(0.1);
  EXPECT_THAT(rejection(example("lq/position_limit", {"limit=0.10001"}).problem, tighter),
              HasSubstr("duality_gap"));
}

TEST(GeneralCertificate, BoundsAnOpenControlByTheStatesThatItDrives) {
  const auto within = [](const char* room) { return test_problem("general/open_control", {room}); };
  const Result proof = solve_exactly(within("room=1.38").problem);
  EXPECT_EQ(proof.status, Status::infeasible);
  EXPECT_EQ(solve_exactly(within("room=1.6").problem).status, Status::optimal);
  EXPECT_THAT(rejection(within("room=1.6").problem, proof), HasSubstr("could not be proved"));
}

TEST(GeneralCertificate, RejectsAProofForAFeasibleProblem) {
  const std::vector<std::string> box{"bounds.lower=-5", "bounds.upper=5"};
  EXPECT_THAT(rejection(example("lq/position_limit", box).problem, position_limit(0.0999, box)),
              HasSubstr("could not be proved"));
}

}  // namespace
}  // namespace rachford::test
