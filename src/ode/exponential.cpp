#include "ode/exponential.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "algebra/legendre.hpp"
#include "algebra/tall.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// With ‖A t‖ up to this, the series leaves out 2e-23. That is below transition_error times the
/// least of Transition::sizes.
constexpr double longest_step = 0.5;
constexpr Index series_terms = 18;

}  // namespace

Exponential::Exponential(const MatrixView& a)
    : n_(a.rows()),
      norm_(std::min(peak(a.cwiseAbs().colwise().sum()), peak(a.cwiseAbs().rowwise().sum()))),
      powers_(tall_matrix(n_ * n_, series_terms)) {
  if (norm_ > 0) norm_ = std::exp2(std::ceil(std::log2(norm_)));  // Division by it is then exact.
  const Matrix unit = norm_ > 0 ? Matrix(a / norm_) : Matrix(a);
  const auto power = [&](Index k) { return Matrix::Map(powers_.col(k).data(), n_, n_); };
  power(0) = unit;
  Index count = 0;
  while (peak(power(count)) > 0 && ++count < series_terms) {
    power(count).noalias() = power(count - 1) * unit;
    if (n_ > 100) pulse();
  }
  powers_.conservativeResize(Eigen::NoChange, count);
}

Matrix Exponential::increments(const Vector& times) const {
  Matrix weights(powers_.cols(), times.size());
  std::vector<int> squarings(times.size());
  for (Index j = 0; j < times.size(); ++j) {
    double step = norm_ * times[j];
    // The series of a chain of integrators ends by itself.
    for (; step > longest_step && powers_.cols() == series_terms; step /= 2) ++squarings[j];
    for (Index k = 0; k < weights.rows(); ++k)
      weights(k, j) = (k == 0 ? 1 : weights(k - 1, j)) * step / static_cast<double>(k + 1);
  }
  Matrix sums = tall_matrix(n_, n_ * times.size()), square;
  Matrix::Map(sums.data(), n_ * n_, times.size()).noalias() = powers_ * weights;
  for (Index j = 0; j < times.size(); ++j) {
    auto sum = sums.middleCols(j * n_, n_);
    for (int k = 0; k < squarings[j]; ++k) {
      square.noalias() = sum * sum;
      sum = 2 * sum + square;
      if (n_ > 100) pulse();
    }
  }
  return sums;
}

Matrix Exponential::cross(double width, Matrix& transition) const {
  using legendre::terms;
  const legendre::Polynomial& nodes = legendre::tables().nodes;
  Vector gaps(terms / 2 + 1);  // The nodes are symmetric, and so are the gaps between them.
  for (int j = 0; j < gaps.size(); ++j)
    gaps[j] = width / 2 * (nodes[j] - (j == 0 ? -1 : nodes[j - 1]));
  const Matrix steps = increments(gaps);
  Matrix at_nodes = tall_matrix(n_, terms * n_), change(n_, n_);
  for (int j = 0; j <= terms; ++j) {
    change.noalias() = transition * steps.middleCols(std::min(j, terms - j) * n_, n_);
    transition += change;
    if (j < terms) at_nodes.middleCols((terms - 1 - j) * n_, n_) = transition;
    if (n_ > 100) pulse();
  }
  return at_nodes;
}

}  // namespace rachford
