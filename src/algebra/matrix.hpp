#pragma once

#include <Eigen/Core>
#include <limits>

namespace rachford {

using Index = Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;
using MatrixView = Eigen::Ref<const Matrix>;

inline constexpr double epsilon = std::numeric_limits<double>::epsilon();
inline constexpr double infinity = std::numeric_limits<double>::infinity();
inline constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

/// The largest magnitude: 0 if there are no entries, NaN if one of them is.
template <typename Derived>
double peak(const Eigen::MatrixBase<Derived>& values) {
  return values.size() == 0 ? 0 : values.cwiseAbs().template maxCoeff<Eigen::PropagateNaN>();
}

}  // namespace rachford
