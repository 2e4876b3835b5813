#include "algebra/small_product.hpp"

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <vector>

namespace rachford {
namespace {

/// C + A B / 2, with each operand stored as asked, inside a larger matrix.
Matrix small_sum(const Matrix& a, bool a_by_rows, const Matrix& b, bool b_by_rows, Matrix c) {
  const auto stored = [](const Matrix& values, bool by_rows) {
    const Matrix turned = by_rows ? Matrix(values.transpose()) : values;
    Matrix larger = Matrix::Constant(turned.rows() + 3, turned.cols(), not_a_number);
    larger.topRows(turned.rows()) = turned;
    return larger;
  };
  const Matrix left = stored(a, a_by_rows), right = stored(b, b_by_rows);
  blas::add_small_product(a.rows(), b.cols(), a.cols(), 0.5, {left.data(), left.rows(), a_by_rows},
                          {right.data(), right.rows(), b_by_rows}, c.data(), c.rows());
  return c;
}

TEST(SmallProduct, IsExactOnWholeNumbersOfAnyShapeAndOrder) {
  const auto whole = [](Index i, Index j) { return static_cast<double>((3 * i + 7 * j) % 11 - 5); };
  for (const Index rows : {1, 2, 7, 20, 35}) {
    for (const Index columns : {1, 3, 9}) {
      for (const Index depth : {1, 70}) {
        const Matrix a = Matrix::NullaryExpr(rows, depth, whole);
        const Matrix b = Matrix::NullaryExpr(depth, columns, whole);
        const Matrix c = Matrix::Ones(rows + 1, columns + 1);
        Matrix expected = c;
        expected.topLeftCorner(rows, columns) += a.lazyProduct(b) / 2;
        for (const int order : {0, 1, 2, 3})
          EXPECT_EQ(small_sum(a, order % 2 == 1, b, order >= 2, c), expected) << order;
      }
    }
  }
}

TEST(SmallProduct, RoundsAlikeOnEveryInstructionSet) {
  const Matrix a = Matrix::Random(35, 20), b = Matrix::Random(20, 7), c = Matrix::Random(35, 7);
  std::vector<Matrix> found;
  for (const std::int64_t target : hwy::SupportedAndGeneratedTargets()) {
    hwy::SetSupportedTargetsForTest(target);
    found.push_back(small_sum(a, false, b, false, c));
  }
  hwy::SetSupportedTargetsForTest(0);
  for (const Matrix& values : found) EXPECT_EQ(values, found.front());
}

}  // namespace
}  // namespace rachford
