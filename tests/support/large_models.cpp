#include "support/large_models.hpp"

#include <cmath>
#include <complex>
#include <numbers>

#include "engines/dual/dual_solver.hpp"
#include "model/models.hpp"
#include "support/examples.hpp"

namespace rachford::test {
namespace {

constexpr double diffusivity = 0.1, damping = 0.02;

bool is_in_fifth(int cell, int cells, int fifth) { return 5 * cell / cells == fifth; }

double frequency(int mode, int modes, double fastest) {
  return std::pow(fastest, mode / (modes - 1.0));
}
double force(int mode, int control) { return std::cos(1.7 * mode + 2 * control); }
double output(int mode, int row) { return std::sin(0.9 * mode * (row + 1) + 1); }

}  // namespace

Problem heated_rod(int cells) {
  const double rate = diffusivity * (cells + 1.0) * (cells + 1);
  Problem problem;
  problem.tf = 1;
  problem.x0.assign(cells, 0.0);
  problem.Ef.resize(1);
  problem.e = {1};
  for (int i = 0; i < cells; ++i) {
    const auto cell = static_cast<std::size_t>(i);
    problem.A_sparse.push_back({cell, cell, -2 * rate});
    if (i > 0) problem.A_sparse.push_back({cell, cell - 1, rate});
    if (i > 0) problem.A_sparse.push_back({cell - 1, cell, rate});
    problem.B.push_back({is_in_fifth(i, cells, 1) ? 1.0 : 0.0});
    problem.Ef[0].push_back(is_in_fifth(i, cells, 3) ? 5.0 / cells : 0);
  }
  return problem;
}

double heated_rod_optimum(int cells) {
  std::vector<double> decays, gains;
  for (int k = 1; k <= cells; ++k) {
    const double angle = std::numbers::pi * k / (cells + 1);
    double heated = 0, sensed = 0;
    for (int i = 0; i < cells; ++i) {
      if (is_in_fifth(i, cells, 1)) heated += std::sin(angle * (i + 1));
      if (is_in_fifth(i, cells, 3)) sensed += std::sin(angle * (i + 1)) * 5 / cells;
    }
    decays.push_back(diffusivity * std::pow(2 * (cells + 1) * std::sin(angle / 2), 2));
    gains.push_back(2 * heated * sensed / (cells + 1));
  }
  long double gramian = 0;
  for (int j = 0; j < cells; ++j) {
    for (int k = 0; k < cells; ++k)
      gramian -= gains[j] * gains[k] * std::expm1(-decays[j] - decays[k]) / (decays[j] + decays[k]);
  }
  return static_cast<double>(0.5 / gramian);
}

Problem structure(int modes, double fastest) {
  Problem problem;
  problem.tf = 5;
  problem.A.assign(2 * modes, std::vector<Signal>(2 * modes));
  problem.B.assign(2 * modes, std::vector<Signal>(2));
  problem.Ef.assign(2, std::vector<double>(2 * modes));
  problem.x0.assign(2 * modes, 0.0);
  problem.e = {1, -1};
  for (int k = 0; k < modes; ++k) {
    const double omega = frequency(k, modes, fastest);
    problem.A[k][modes + k] = 1;
    problem.A[modes + k][k] = -omega * omega;
    problem.A[modes + k][modes + k] = -2 * damping * omega;
    for (int i = 0; i < 2; ++i) {
      problem.B[modes + k][i] = force(k, i);
      problem.Ef[i][k] = output(k, i);
    }
  }
  return problem;
}

double structure_optimum(int modes, double fastest) {
  using Complex = std::complex<double>;
  const auto pole = [&](int k) {
    return frequency(k, modes, fastest) * Complex(-damping, std::sqrt(1 - damping * damping));
  };
  const auto integral = [](Complex rate) { return ((std::exp(5.0 * rate) - 1.0) / rate).real(); };
  Eigen::Matrix2d gramian = Eigen::Matrix2d::Zero();
  for (int j = 0; j < modes; ++j) {
    for (int k = 0; k < modes; ++k) {
      // A mode's impulse response is Im exp(pole t) / Im pole.
      const double overlap =
          (integral(pole(j) + std::conj(pole(k))) - integral(pole(j) + pole(k))) /
          (2 * pole(j).imag() * pole(k).imag());
      gramian += overlap * (force(j, 0) * force(k, 0) + force(j, 1) * force(k, 1)) *
                 Eigen::Vector2d(output(j, 0), output(j, 1)) *
                 Eigen::RowVector2d(output(k, 0), output(k, 1));
    }
  }
  return gramian.sum() / (gramian(0, 0) * gramian(1, 1) - gramian(0, 1) * gramian(1, 0)) / 2;
}

Problem mixed(const Problem& problem) {
  Problem turned = with_dense_plant(problem);
  const Index n = std::ssize(turned.A);
  const Vector normal =
      Vector::NullaryExpr(n, [](Index i) { return 1.5 + std::sin(i); }).normalized();
  const Matrix mirror = Matrix::Identity(n, n) - 2 * normal * normal.transpose();
  const auto turn = [&](std::vector<std::vector<Signal>>& rows, bool both_sides) {
    Matrix values = Matrix::NullaryExpr(n, std::ssize(rows[0]),
                                        [&](Index i, Index j) { return rows[i][j](0); });
    values = mirror * values;
    if (both_sides) values = values * mirror;
    for (Index i = 0; i < n; ++i) rows[i].assign(values.row(i).begin(), values.row(i).end());
  };
  turn(turned.A, true);
  turn(turned.B, false);
  for (std::vector<double>& row : turned.Ef) Vector::Map(row.data(), n).applyOnTheLeft(mirror);
  return turned;
}

Result solve_densely(const Problem& problem) {
  const Models models(problem, {}, Scheme::whole);
  std::vector<double> times;
  for (const double t : models.energy->stretch_ends()) times.insert(times.end(), 2, t);
  Effort effort;
  return solve_alone(models.energy, models.parts, {}, {times.begin() + 1, times.end() - 1}, effort);
}

Result solved_and_verified(const Problem& problem) {
  Result result = solve_exactly(problem);
  const Certificate again = verify(MPI_COMM_WORLD, problem, result);
  EXPECT_EQ(again.passed, result.certificate.passed) << again.reason;
  return result;
}

}  // namespace rachford::test
