#include <gtest/gtest.h>

#include <Eigen/LU>
#include <random>

#include "qp/active_set.hpp"
#include "qp/allocations.hpp"
#include "qp/cones/elastic_limits.hpp"
#include "qp/cones/second_order_cones.hpp"
#include "qp/interior_point.hpp"

namespace rachford::test {
namespace {

/// A random program, and the same in dense matrices over the padded variables.
class RandomProgram {
 public:
  static constexpr Index stages = 7, rows = 3;

  RandomProgram(unsigned seed, Index states, Index controls, bool frees_start = false)
      : qp(states, sizes_for(controls)),
        random_(seed),
        hessian_(Matrix::Identity(qp.variables(), qp.variables())),
        slope_(Vector::Zero(qp.variables())),
        dynamics_(Matrix::Zero(stages * states, qp.variables())),
        drifts_(stages * states),
        rows_(Matrix::Zero(qp.rows(), qp.variables())) {
    qp.start = drifts_.head(states) = normal(states, 1);
    dynamics_.block(0, controls, states, states).setIdentity();
    if (frees_start) {
      qp.free_start = {states - 1};
      qp.ridge = Vector::Constant(1, 1e-7);
      dynamics_.row(states - 1).setZero();
      qp.start[states - 1] = drifts_[states - 1] = 0;
    }
    Vector state = qp.start;  // Of a point that leaves each limit a slack.
    for (Index k = 0; k < stages; ++k) {
      const Index width = qp.stage(k).controls + states, first = qp.stage(k).first_variable;
      const Matrix root = normal(width + 1, width);
      const Vector offset = normal(width + 1, 1);
      qp.set_squares(k, root, offset);
      qp.of(k, qp.linear) = normal(width, 1);
      hessian_.block(first, first, width, width) = root.transpose() * root;
      slope_.segment(first, width) = root.transpose() * offset + qp.of(k, qp.linear);
      Vector z(width);
      z << normal(width - states, 1), state;
      qp.constraints(k) = rows_.block(qp.stage(k).first_row, first, rows, width) =
          normal(rows, width);
      for (Index row = qp.stage(k).first_row; row < qp.stage(k).first_row + rows; ++row) {
        const double value = rows_.row(row).segment(first, width).dot(z);
        centres.conservativeResize(centres.size() + 1);
        centres.tail(1) << value + (row == qp.stage(k).first_row ? 0.3 : 0);
        const bool equal = k == stages - 1 && row == qp.stage(k).first_row;
        limits.push_back({row, 1, value + (equal ? 0 : 0.3), equal, 1e6});
        if (!equal) limits.push_back({row, -1, 0.3 - value, false, 1e6});
      }
      cones.push_back({qp.stage(k).first_row, rows, 1e6});
      if (k + 1 == stages) break;
      const Matrix transition = normal(states, width) / std::sqrt(width);
      qp.transition(k) = transition;
      qp.drifts.col(k).head(states) = drifts_.segment((k + 1) * states, states) = normal(states, 1);
      dynamics_.block((k + 1) * states, first, states, width) = -transition;
      dynamics_
          .block((k + 1) * states, qp.stage(k + 1).first_variable + qp.stage(k + 1).controls,
                 states, states)
          .setIdentity();
      state = transition * z + qp.drifts.col(k).head(states);
    }
  }

  [[nodiscard]] InteriorPoint method(Cone& cone, QpPoint start) const {
    return {qp, {&cone}, {Vector::Ones(qp.variables())}, std::move(start)};
  }

  /// Holds the limits that are active at z as equalities, and solves the whole KKT system by LU.
  /// The result is the optimum if it is feasible and its multipliers are positive.
  void expect_optimal(const Vector& z, const Vector& multipliers) const {
    std::vector<std::size_t> active;
    for (std::size_t i = 0; i < limits.size(); ++i) {
      if (limits[i].equal || slack(limits[i], z) < 1e-7) active.push_back(i);
    }
    ASSERT_GT(active.size(), 3);
    const Index n = qp.variables(), held = std::ssize(active), all = held + dynamics_.rows();
    Matrix system = Matrix::Zero(n + all, n + all);
    Vector side(n + all);
    side << -slope_, Vector::Zero(held), drifts_;
    for (Index j = 0; j < held; ++j) {
      system.row(n + j).head(n) = limits[active[j]].sign * rows_.row(limits[active[j]].row);
      side[n + j] = limits[active[j]].bound;
    }
    system.bottomLeftCorner(dynamics_.rows(), n) = dynamics_;
    system.topRightCorner(n, all) = system.bottomLeftCorner(all, n).transpose();
    system.topLeftCorner(n, n) = hessian_;
    const Vector dense = system.fullPivLu().solve(side);
    EXPECT_LT(peak(dense.head(n) - z), 1e-8);
    for (const RowLimit& limit : limits) EXPECT_GT(slack(limit, dense.head(n)), -1e-10);
    for (Index j = 0; j < held; ++j) {
      EXPECT_TRUE(limits[active[j]].equal || dense[n + j] > 0);
      EXPECT_NEAR(multipliers[static_cast<Index>(active[j])], dense[n + j],
                  1e-6 * (1 + std::abs(dense[n + j])));
    }
  }

  /// With `cones` in place of the limits. Returns how many are active.
  [[nodiscard]] int expect_karush_kuhn_tucker(const Vector& z,
                                              const SecondOrderCones& solved) const {
    Vector gradient = hessian_ * z + slope_;
    int active = 0;
    for (Index k = 0; k < stages; ++k) {
      const Matrix own = rows_.middleRows(cones[k].row, rows);
      const Vector s = centres.segment(k * rows, rows) - own * z, lambda = solved.multiplier(k);
      EXPECT_GT(s[0] - s.tail(rows - 1).norm(), -1e-12);
      EXPECT_GE(lambda[0] * (1 + 1e-15), lambda.tail(rows - 1).norm());
      EXPECT_NEAR(s.dot(lambda), 0, 1e-10);
      gradient += own.transpose() * lambda;
      active += lambda[0] > 1e-3 ? 1 : 0;
    }
    EXPECT_LT(peak(dynamics_ * z - drifts_), 1e-12);
    EXPECT_LT(
        peak(Matrix(dynamics_.fullPivLu().kernel()).colwise().normalized().transpose() * gradient),
        1e-9);
    return active;
  }

  OcpQp qp;
  std::vector<RowLimit> limits;
  /// Each stage's rows as one cone, around the same point.
  std::vector<ConeLimit> cones;
  Vector centres;

 private:
  static std::vector<OcpQp::StageSize> sizes_for(Index controls) {
    std::vector<OcpQp::StageSize> sizes(stages, {controls, rows});
    sizes.back().controls = 0;
    return sizes;
  }
  Matrix normal(Index height, Index width) {
    return Matrix::NullaryExpr(height, width, [&] { return std::normal_distribution()(random_); });
  }
  [[nodiscard]] double slack(const RowLimit& limit, const Vector& z) const {
    return limit.bound - limit.sign * rows_.row(limit.row).dot(z);
  }

  std::mt19937 random_;
  Matrix hessian_;
  Vector slope_;
  Matrix dynamics_;
  Vector drifts_;
  Matrix rows_;
};

TEST(InteriorPoint, AgreesWithADenseSolve) {
  unsigned seed = 0;
  // The sizes lie on both sides of the vectors' lanes.
  for (const Index states : {3, 4, 9}) {
    for (const Index controls : {2, 5, 12}) {
      SCOPED_TRACE(++seed);
      const RandomProgram program(seed, states, controls, seed % 2 == 0);
      ElasticLimits cone(program.limits);
      InteriorPoint method = program.method(cone, QpPoint(program.qp));
      EXPECT_EQ(method.finish(1e-10), QpStatus::solved);
      EXPECT_LE(method.steps(), 30);
      EXPECT_LE(method.dual_residual(), 1e-10);
      program.expect_optimal(method.point().z, cone.multipliers());
    }
  }
}

TEST(SecondOrderCones, MeetTheConditionsOfAnOptimumWithoutAllocating) {
  for (unsigned seed = 1; seed <= 12; ++seed) {
    SCOPED_TRACE(seed);
    const RandomProgram program(seed, 3 + seed % 4, 2 + seed % 5, seed % 2 == 0);
    SecondOrderCones cones(program.cones, program.centres);
    InteriorPoint method = program.method(cones, QpPoint(program.qp));
    const std::size_t when_built = allocations();
    method.finish(1e-11);
    EXPECT_EQ(allocations(), when_built);
    EXPECT_LE(method.steps(), 30);
    EXPECT_GE(program.expect_karush_kuhn_tucker(method.point().z, cones), 3);
  }
}

TEST(SecondOrderCones, PayThePenaltyWhereNoPointIsInside) {
  RandomProgram program(2, 3, 2);
  // The first head is a constant below 0.
  program.qp.constraints(0).row(0).setZero();
  program.centres[0] = -0.4;
  SecondOrderCones cones(program.cones, program.centres);
  program.method(cones, QpPoint(program.qp)).finish(1e-6);
  EXPECT_NEAR(cones.excess(0), 0.4, 1e-8);
  EXPECT_TRUE(cones.pays_penalty(0));
  EXPECT_NEAR(cones.multiplier(0)[0], 1e6, 1e-3);
}

TEST(Riccati, ByCholeskyAgreesWithReflectionsUnderAnyWeights) {
  for (const double heavy : {1.0, 1e6, 1e15}) {
    const RandomProgram program(3, 5, 6, true);
    const OcpQp& qp = program.qp;
    Vector weights = Vector::Zero(qp.rows());
    for (Index k = 0; k < qp.size(); ++k)
      weights.segment<3>(qp.stage(k).first_row) << 1, 1e-3, k % 2 == 0 ? heavy : 1;
    QpResiduals residuals(qp);
    residuals.evaluate(qp, QpPoint(qp), Vector::Zero(qp.rows()));
    const auto step_by = [&](Riccati::Method method) {
      Riccati riccati(qp);
      Riccati::Step step(qp);
      riccati.factor(weights, 1, method);
      riccati.solve(residuals, weights, step);
      return step.z;
    };
    const Vector exact = step_by(Riccati::Method::reflections);
    EXPECT_LT(peak(step_by(Riccati::Method::cholesky) - exact), 1e-8 * peak(exact)) << heavy;
  }
}

TEST(Riccati, SkipsZerosWithoutChangingTheStep) {
  // Rows of every shape: on one control each, dense, and none. The last height is too great for
  // tiles.
  for (const Index dense : {0, 5, 250}) {
    constexpr Index states = 6, controls = 11;
    OcpQp qp(states, {{controls, controls + dense}, {controls, controls}, {3, 0}, {0, 2}});
    for (Index k = 0; k < qp.size(); ++k) {
      qp.constraints(k).setIdentity();
      qp.constraints(k).bottomRows(k == 0 ? dense : 0).setRandom();
      qp.root(k).setIdentity();
      qp.of(k, qp.linear).setRandom();
      if (k + 1 < qp.size()) qp.transition(k).setRandom();
    }
    const Vector weights = Vector::Random(qp.rows()).array() + 2,
                 forces = Vector::Random(qp.rows());
    const auto rows_by = [&](Riccati::Method method) {
      QpResiduals residuals(qp);
      residuals.evaluate(qp, QpPoint(qp), forces);
      Riccati riccati(qp);
      Riccati::Step step(qp);
      riccati.factor(weights, 1, method);
      riccati.solve(residuals, forces / 2, step);
      return step.rows;
    };
    const Vector plain = rows_by(Riccati::Method::reflections);
    qp.find_zeros();
    EXPECT_NE(qp.stage(1).constraints.tiles, nullptr);
    for (const auto method : {Riccati::Method::cholesky, Riccati::Method::reflections})
      EXPECT_LT(peak(rows_by(method) - plain), 1e-12 * peak(plain)) << dense;
    // A later change of the rows must not be hidden.
    qp.constraints(1).setOnes();
    Vector values;
    qp.rows_at(Vector::Ones(qp.variables()), values);
    EXPECT_EQ(values[qp.stage(1).first_row], controls + states);
  }
}

TEST(InteriorPoint, TakesHalfTheStepsFromANearProgram) {
  RandomProgram program(1, 4, 5);
  ElasticLimits first(program.limits);
  InteriorPoint cold = program.method(first, QpPoint(program.qp));
  cold.finish(1e-10);
  for (RowLimit& limit : program.limits) limit.bound += 1e-5;
  ElasticLimits second(program.limits);
  Vector values;
  program.qp.rows_at(cold.point().z, values);
  second.start_from(values, first.multipliers(), 1e-4);
  InteriorPoint warm = program.method(second, cold.point());
  EXPECT_EQ(warm.finish(1e-10), QpStatus::solved);
  EXPECT_LE(2 * warm.steps(), cold.steps());
  program.expect_optimal(warm.point().z, second.multipliers());
}

TEST(InteriorPoint, PaysThePenaltyOfLimitsThatContradictEachOther) {
  RandomProgram program(2, 3, 2);
  // The row must lie 0.4 above its own upper bound.
  program.limits[1].bound = -program.limits[0].bound - 0.4;
  ElasticLimits cone(program.limits);
  program.method(cone, QpPoint(program.qp)).finish(1e-6);
  EXPECT_NEAR(cone.excesses().cwiseMax(0).sum(), 0.4, 1e-8);
  EXPECT_NEAR(cone.multipliers().head(2).maxCoeff(), 1e6, 1e-3);
}

TEST(InteriorPoint, StallsOnDataThatAreNotFinite) {
  RandomProgram program(3, 3, 2);
  program.qp.linear[0] = not_a_number;
  ElasticLimits cone(program.limits);
  EXPECT_EQ(program.method(cone, QpPoint(program.qp)).finish(1e-10), QpStatus::stalled);
}

TEST(InteriorPoint, AllocatesOnlyWhenItIsBuilt) {
  const RandomProgram program(4, 9, 12, true);
  const std::size_t at_first = allocations();
  ElasticLimits cone(program.limits);
  InteriorPoint method = program.method(cone, QpPoint(program.qp));
  const std::size_t when_built = allocations();
  method.approach(1e-4, 1e-3);
  method.finish(1e-14);
  EXPECT_EQ(allocations(), when_built);
  EXPECT_GT(when_built, at_first + 10);
  EXPECT_GT(method.steps(), 5);
}

TEST(ActiveSetMethod, AgreesWithADenseSolveAndThenNeedsOneSetAndNoAllocation) {
  for (unsigned seed = 1; seed <= 10; ++seed) {
    const RandomProgram program(seed, 3, 2, seed % 2 == 0);
    RowCosts costs(program.qp.rows());
    costs.scale.setOnes();
    costs.tolerance.setConstant(1e-13);
    for (const RowLimit& limit : program.limits) {
      if (limit.sign > 0) costs.upper[limit.row] = limit.bound;
      if (limit.sign < 0 || limit.equal) costs.lower[limit.row] = limit.sign * limit.bound;
    }
    ActiveSetMethod method(program.qp);
    QpPoint point(program.qp);
    Vector multipliers = Vector::Zero(program.qp.rows());
    ASSERT_TRUE(method.solve(costs, point, multipliers, 200)) << seed;
    program.expect_optimal(point.z, Vector::NullaryExpr(std::ssize(program.limits), [&](Index i) {
                             return program.limits[i].sign * multipliers[program.limits[i].row];
                           }));
    const std::int64_t steps = method.steps();
    const std::size_t before = allocations();
    const bool has_settled = method.solve(costs, point, multipliers, 0);
    EXPECT_EQ(allocations(), before);
    EXPECT_TRUE(has_settled);
    EXPECT_EQ(method.steps(), steps + 1);
  }
}

}  // namespace
}  // namespace rachford::test
