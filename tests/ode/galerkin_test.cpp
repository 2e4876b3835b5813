#include "ode/galerkin.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <complex>
#include <numbers>

#include "algebra/legendre.hpp"

namespace rachford::test {
namespace {

constexpr long double pi = std::numbers::pi_v<long double>;

/// Runs y' = A y from exact(0), and holds each step against the closed form. Returns their number.
template <typename Exact>
int steps_within_their_bounds(const Pencil& pencil, double horizon, const Exact& exact) {
  GalerkinRun run{exact(0), 1e-14, 1, Vector::Zero(pencil.size())};
  const double rounding = 4 * epsilon * peak(run.y);
  double bound = 0;
  int steps = 0;
  Galerkin(MPI_COMM_WORLD, pencil, horizon)
      .advance(run, 0, horizon, [&](const GalerkinPiece& piece) {
        const Vector carried = magnitudes(piece.error) * Vector(legendre::basis_at(1));
        bound = std::max(bound, rounding + peak(piece.truncation + sampled_error_margin * carried));
        for (const double xi : {-1.0, 0.0, 1.0}) {
          const long double t = piece.from + (1.0L + xi) / 2 * (piece.to - piece.from);
          EXPECT_LE(peak(piece.series * Vector(legendre::basis_at(xi)) - exact(t)), bound) << t;
        }
        ++steps;
      });
  EXPECT_LT(bound, 1e-10);
  return steps;
}

TEST(Galerkin, StepsGrowOnceAPlatesFastModesHaveDied) {
  for (const std::size_t side : {8, 56}) {
    const double rate = 1000;
    std::vector<SparseEntry> entries;
    for (std::size_t i = 0; i < side * side; ++i) {
      entries.push_back({i, i, -4 * rate});
      if (i % side > 0) entries.insert(entries.end(), {{i, i - 1, rate}, {i - 1, i, rate}});
      if (i >= side) entries.insert(entries.end(), {{i, i - side, rate}, {i - side, i, rate}});
    }
    const auto n = static_cast<Index>(side * side);
    const Pencil pencil(n, entries);
    EXPECT_EQ(pencil.is_costly(), side > 8);
    const auto exact = [&](long double t) -> Vector {
      return Vector::NullaryExpr(n, [&](Index i) {
        const Index row = i / static_cast<Index>(side), column = i % static_cast<Index>(side);
        long double sum = 0;
        for (const std::size_t k : {std::size_t{1}, side / 3, side}) {
          const long double angle = pi * k / (side + 1), half = std::sin(angle / 2);
          sum += std::exp(-8 * rate * half * half * t) * std::sin(angle * (row + 1)) *
                 std::sin(angle * (column + 1));
        }
        return static_cast<double>(sum);
      });
    };
    EXPECT_LT(steps_within_their_bounds(pencil, 1, exact), 40);
  }
}

TEST(Galerkin, FollowsARingingModeOnlyWhileItLives) {
  const std::complex<long double> pole(-128, 8192);
  Matrix a(2, 2);
  a << -128, -8192, 8192, -128;
  const auto exact = [&](long double t) -> Vector {
    const std::complex<double> z(std::exp(pole * t));
    return Eigen::Vector2d(z.real(), z.imag());
  };
  // Throughout, it would take some 200,000.
  EXPECT_LT(steps_within_their_bounds(Pencil(a), 128, exact), 600);
}

TEST(Galerkin, SolvesADensePlantWithOrWithoutEigenvectors) {
  constexpr Index n = 64;
  const Vector start = Vector::LinSpaced(n, 0, 63.0 / 64);
  const Vector signs = Vector::NullaryExpr(n, [](Index i) { return i % 2 == 0 ? 1 : -1; });
  // The mean of the states drives their alternating part, which decays as fast or faster.
  for (const double faster : {0.0, 256.0}) {
    const Matrix a =
        signs * Vector(1 - faster / n * signs.array()).transpose() - 8 * Matrix::Identity(n, n);
    const auto exact = [&](long double t) -> Vector {
      const long double spread = faster > 0 ? -std::expm1(-faster * t) / faster : t;
      const auto driven =
          static_cast<double>(spread * (start.sum() - faster / n * signs.dot(start)));
      return static_cast<double>(std::exp(-8 * t)) * (start + driven * signs);
    };
    EXPECT_LT(steps_within_their_bounds(Pencil(a), 1, exact), 20);
  }
}

}  // namespace
}  // namespace rachford::test
