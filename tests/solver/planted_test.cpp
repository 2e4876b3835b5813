#include <cmath>
#include <memory>

#include "algebra/legendre.hpp"
#include "support/examples.hpp"
#include "support/transforms.hpp"

namespace rachford::test {
namespace {

/// A state, a control, an adjoint and a row's multiplier are chosen, and the drift, the prices and
/// the bound are then made so that they meet the optimality conditions.
class Planted {
 public:
  static constexpr double from = 0.6, to = 1.3, tf = 2;

  explicit Planted(std::mt19937_64& random)
      : n_(2 + static_cast<Index>(random() % 3)), m_(1 + static_cast<Index>(random() % 2)) {
    const auto drawn = [&](Index rows, Index columns) -> Matrix {
      return Matrix::NullaryExpr(rows, columns, [&] { return uniform(random, -1, 1); });
    };
    plant_ = drawn(n_, n_ + m_);
    const Matrix root =
        drawn(n_ + m_, static_cast<Index>(random() % (n_ + 2)));  // So Q is mostly singular.
    h_ = root.lazyProduct(root.transpose());
    h_.diagonal().tail(m_).array() += 0.5;
    row_ = drawn(n_ + m_, 1);
    if (random() % 2 == 0) row_.tail(m_).setZero();
    waves_ = 3 * drawn(2 * n_ + m_, 2);
  }

  /// Entry i of (x, u) is multiplied by units[i], and the cost by `cost`.
  [[nodiscard]] Problem problem(const Vector& units, double cost) const {
    Problem problem;
    problem.tf = tf;
    problem.breaks = {from, to};
    problem.A.resize(n_);
    problem.B = problem.Q = problem.N = problem.A;
    problem.R.resize(m_);
    Constraint& row = problem.constraints.emplace_back();
    row.upper = [this](double t) {
      return row_.dot(z(t)) + std::pow(std::max({from - t, t - to, 0.0}), 2);
    };
    for (Index i = 0; i < n_ + m_; ++i) {
      const double unit = units[i];
      (i < n_ ? row.x : row.u).emplace_back(row_[i] / unit);
      (i < n_ ? problem.x_price : problem.u_price).emplace_back([this, i, cost, unit](double t) {
        return cost / unit * price(t)[i];
      });
      for (Index j = 0; j < n_ + m_; ++j) {
        const double weight = cost * h_(i, j) / (unit * units[j]);
        if (i >= n_ && j >= n_) problem.R[i - n_].emplace_back(weight);
        if (i >= n_) continue;
        (j < n_ ? problem.Q : problem.N)[i].emplace_back(weight);
        (j < n_ ? problem.A : problem.B)[i].emplace_back(plant_(i, j) * unit / units[j]);
      }
      if (i >= n_) continue;
      problem.c.emplace_back(
          [this, i, unit](double t) { return unit * (slopes(t)[i] - plant_.row(i).dot(z(t))); });
      problem.x0.emplace_back(unit * z(0)[i]);
      problem.xf_price.push_back(-cost / unit * values(tf)[n_ + m_ + i]);
    }
    return problem;
  }

  [[nodiscard]] Index size() const { return n_ + m_; }
  [[nodiscard]] static double shadow_price() { return -std::pow(to - from, 3) / 6; }

  [[nodiscard]] double objective() const {
    double sum = -values(tf).tail(n_).dot(z(tf).head(n_));
    for (const auto& [begin, end] : {std::pair{0.0, from}, {from, to}, {to, tf}}) {
      for (int j = 0; j < legendre::terms; ++j) {
        const double t = begin + (1 + legendre::tables().nodes[j]) / 2 * (end - begin);
        sum += (end - begin) * legendre::tables().weights[j] * z(t).dot(h_ * z(t) / 2 + price(t));
      }
    }
    return sum;
  }

 private:
  /// Of x, u and p.
  [[nodiscard]] Vector values(double t) const {
    return (t * waves_.col(0) + waves_.col(1)).array().sin();
  }
  [[nodiscard]] Vector slopes(double t) const {
    return waves_.col(0).array() * (t * waves_.col(0) + waves_.col(1)).array().cos();
  }
  [[nodiscard]] Vector z(double t) const { return values(t).head(n_ + m_); }

  [[nodiscard]] Vector price(double t) const {
    Vector price = plant_.transpose() * Vector(values(t).tail(n_)) - h_ * z(t) -
                   std::max((t - from) * (to - t), 0.0) * row_;
    price.head(n_) += slopes(t).tail(n_);
    return price;
  }

  Index n_, m_;
  Matrix plant_, h_, waves_;
  Vector row_;
};

TEST(Planted, OptimaAreFoundInAnyUnits) {
  for (int seed = 0; seed < seed_count(); ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937_64 random(seed);
    const Planted planted(random);
    const auto unit = [&] { return seed % 2 == 0 ? 1 : std::pow(10, uniform(random, -9, 9)); };
    const double cost = unit();
    const Result result =
        solve_exactly(planted.problem(Vector::NullaryExpr(planted.size(), unit), cost));
    ASSERT_EQ(result.status, Status::optimal) << result.message;
    EXPECT_NEAR(result.objective / cost, planted.objective(), 1e-8);
    EXPECT_NEAR(result.constraints.at(0).sensitivity / cost, Planted::shadow_price(), 1e-3);
  }
}

/// Bryson and Denham's problem with |u| ≤ 5, which is feasible from a limit of 0.1 on, in one of
/// five disguises.
Problem disguised(double limit, int disguise, std::mt19937_64& random) {
  const double factor = std::pow(10, uniform(random, -12, 12));
  const double unit = disguise == 0 ? factor : 1;
  Problem problem = double_integrator(5 * unit);
  problem.B = {{0}, {1 / unit}};
  problem.r = {disguise == 1 ? factor : 1};
  problem.xf = {0, -1};
  problem.x_upper = {limit, disguise == 2 ? 1e30 : infinity};
  if (disguise == 2) problem.x_lower = {-1e20};
  if (disguise == 3) {  // An idle control.
    for (auto& row : problem.B) row.emplace_back(0);
    problem.r = {1, factor};
  }
  if (disguise == 4) {  // An independent problem of another size.
    problem.A = {{0, 1, 0}, {0, 0, 0}, {0, 0, -1}};
    problem.B = {{0, 0}, {1, 0}, {0, 1}};
    problem.lower.emplace_back(-infinity);
    problem.upper.emplace_back(infinity);
    problem.x0.emplace_back(0);
    problem.xf.emplace_back(std::sqrt(factor));
    problem.x_upper.emplace_back(infinity);
  }
  return problem;
}

TEST(Planted, VerdictsOnStateBoundsSurviveDisguises) {
  int lost = 0;
  const int cases = 2 * seed_count();
  for (int seed = 0; seed < cases; ++seed) {
    std::mt19937_64 random(seed);
    const bool feasible = seed % 2 == 0;
    const double limit = 0.1 * (1 + (feasible ? 1 : -1) * std::pow(10, uniform(random, -3, -0.3)));
    const Result result = solve_exactly(disguised(limit, seed / 2 % 5, random));
    EXPECT_NE(result.status, feasible ? Status::infeasible : Status::optimal) << seed;
    lost += result.status == Status::inaccurate ? 1 : 0;
  }
  EXPECT_LE(lost, cases / 20);
}

}  // namespace
}  // namespace rachford::test
