#include "algebra/tall.hpp"

#include <gtest/gtest.h>

namespace rachford {
namespace {

TEST(TallMatrix, AProductIsTheSameWhetherItSkipsZerosOrNot) {
  // Small whole numbers, whose sums are exact in any order.
  const Matrix left = Matrix::NullaryExpr(
      50, 40, [](Index i, Index j) { return static_cast<double>((3 * i + 7 * j) % 11 - 5); });
  for (const Index period : {2, 37}) {
    const Matrix right = Matrix::NullaryExpr(40, 30, [&](Index i, Index j) {
      return (i + 5 * j) % period == 0 ? static_cast<double>(i - j) : 0.0;
    });
    Matrix product = Matrix::Constant(50, 30, not_a_number);
    multiply(0.5, left, right, product);
    EXPECT_EQ(product, Matrix(left.lazyProduct(right) / 2)) << period;
  }
}

TEST(TallMatrix, AProductWithAShuffledTriangleIsThePlainOne) {
  const auto whole = [](Index i, Index j) { return static_cast<double>((3 * i + 7 * j) % 11 - 5); };
  const Matrix left = Matrix::NullaryExpr(90, 40, whole);
  Matrix right = Matrix::NullaryExpr(40, 40, [&](Index i, Index j) {
    const Index first = (7 * i + 3) % 40;
    return j < first ? 0 : j == first ? 2 : whole(i, j);
  });
  EXPECT_EQ(times_triangle(left, right), Matrix(left.lazyProduct(right)));
  right(1, 0) = 1;  // It is then no triangle in any order.
  EXPECT_EQ(times_triangle(left, right), Matrix(left.lazyProduct(right)));
}

TEST(TallMatrix, ColumnNormsNeitherOverflowNorUnderflow) {
  for (const double unit : {1e-200, 1.0, 1e200})
    EXPECT_DOUBLE_EQ(column_norms(unit * Eigen::Vector2d(3, 4))[0], 5 * unit);
}

}  // namespace
}  // namespace rachford
