#include <gtest/gtest.h>

#include <Eigen/QR>
#include <random>

#include "algebra/factor.hpp"

namespace rachford::test {
namespace {

TEST(Triangle, KeepsItsDigitsHoweverTheColumnsLean) {
  std::mt19937 random(1);
  const auto normal = [&] { return std::normal_distribution()(random); };
  const Matrix q =
      Eigen::HouseholderQR<Matrix>(Matrix::NullaryExpr(200, 40, normal)).householderQ() *
      Matrix::Identity(200, 40);
  // The first is well conditioned, and the Gram matrix of the last is singular in a double.
  for (const double last_pivot : {1.0, 1e-3, 1e-9}) {
    SCOPED_TRACE(last_pivot);
    Matrix r = Matrix::Identity(40, 40);
    r(38, 39) = 1;
    r(39, 39) = last_pivot;
    const Triangle triangle(q * r);
    EXPECT_LT(peak(triangle.r().cwiseAbs() - r), 1e-14);
    const Vector x = q * Vector::Ones(40);
    EXPECT_LT(peak(triangle.least_norm(r.transpose() * Vector::Ones(40)) - x), 1e-14 / last_pivot);
  }
}

}  // namespace
}  // namespace rachford::test
