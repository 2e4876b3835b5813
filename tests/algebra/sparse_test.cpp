#include "algebra/sparse.hpp"

#include <gtest/gtest.h>

#include <stdexcept>

namespace rachford::test {
namespace {

constexpr std::size_t mesh_side = 56, mesh_cells = mesh_side * mesh_side;

/// Diffusion on a square, with a wind that makes A unsymmetric.
std::vector<SparseEntry> windy_plate(double wind) {
  std::vector<SparseEntry> entries;
  for (std::size_t i = 0; i < mesh_cells; ++i) {
    entries.push_back({i, i, -4});
    if (i % mesh_side > 0)
      entries.insert(entries.end(), {{i, i - 1, 1 + wind}, {i - 1, i, 1 - wind}});
    if (i >= mesh_side)
      entries.insert(entries.end(), {{i, i - mesh_side, 1}, {i - mesh_side, i, 1}});
  }
  return entries;
}

TEST(Pencil, SolvesAMeshAndItsTranspose) {
  // The stronger wind moves pivots off the diagonal, so the factors outgrow their first room.
  for (const double wind : {0.5, 500.0}) {
    const Pencil pencil(mesh_cells, windy_plate(wind));
    ASSERT_TRUE(pencil.is_costly());
    const std::complex<double> shift(3, 0.001);
    const Pencil::Solver solve = pencil.factor(shift);
    const Matrix x = Matrix::Random(mesh_cells, 3);
    for (const bool transposed : {false, true}) {
      Eigen::MatrixXcd sides = x - shift * pencil.times(x, transposed);
      solve(sides, transposed);
      EXPECT_LT((sides - x).norm(), 1e-11 * x.norm()) << wind;
    }
  }
}

TEST(Pencil, SolvesADenseMatrixWithRealAndComplexModes) {
  // The antisymmetric part has an odd size, so one eigenvalue is real.
  constexpr Index n = 41;
  const Matrix random = Matrix::Random(n, n);
  const Pencil pencil(Matrix(random - random.transpose() - Matrix::Identity(n, n)));
  const std::complex<double> shift(0.3, 0.2);
  const Pencil::Solver solve = pencil.factor(shift);
  for (const bool transposed : {false, true}) {
    Matrix x = Matrix::Random(n, 2), slopes = pencil.times(x, transposed);
    pencil.turn(x, transposed, false);
    pencil.turn(slopes, transposed, false);
    Eigen::MatrixXcd sides = x - shift * slopes;
    solve(sides, transposed);
    EXPECT_LT((sides - x).norm(), 1e-13 * x.norm());
  }
}

TEST(Pencil, RefusesAShiftThatMakesAMeshSingular) {
  std::vector<SparseEntry> entries = windy_plate(0.5);
  entries.push_back({mesh_cells, mesh_cells, 2});
  const Pencil pencil(mesh_cells + 1, entries);
  ASSERT_TRUE(pencil.is_costly());
  EXPECT_THROW(static_cast<void>(pencil.factor(0.5)), std::runtime_error);
}

}  // namespace
}  // namespace rachford::test
