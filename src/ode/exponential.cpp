#include "ode/exponential.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "algebra/legendre.hpp"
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
      powers_(n_ * n_, series_terms) {
  if (norm_ > 0) norm_ = std::exp2(std::ceil(std::log2(norm_)));  // Division by it is then exact.
  const Matrix unit = norm_ > 0 ? Matrix(a / norm_) : Matrix(a);
  Matrix power = unit;
  Index count = 0;
  for (; count < series_terms && peak(power) > 0; ++count) {
    powers_.col(count) = power.reshaped();
    power = power * unit;
    if (n_ > 100) pulse();
  }
  powers_.conservativeResize(Eigen::NoChange, count);
}

Matrix Exponential::increment(double t) const {
  double step = norm_ * t;
  int squarings = 0;
  // The series of a chain of integrators ends by itself.
  for (; step > longest_step && powers_.cols() == series_terms; step /= 2) ++squarings;
  Vector weights(powers_.cols());
  for (Index k = 0; k < weights.size(); ++k)
    weights[k] = (k == 0 ? 1 : weights[k - 1]) * step / static_cast<double>(k + 1);
  Matrix sum(n_, n_);
  Vector::Map(sum.data(), sum.size()).noalias() = powers_ * weights;
  for (; squarings > 0; --squarings) {
    sum = 2 * sum + sum * sum;
    if (n_ > 100) pulse();
  }
  return sum;
}

Matrix Exponential::cross(double width, Matrix& transition) const {
  using legendre::terms;
  const legendre::Polynomial& nodes = legendre::tables().nodes;
  std::vector<Matrix> steps;  // The nodes are symmetric, and so are the gaps between them.
  for (int j = 0; j <= terms / 2; ++j)
    steps.push_back(increment(width / 2 * (nodes[j] - (j == 0 ? -1 : nodes[j - 1]))));
  Matrix at_nodes(n_, terms * n_), change(n_, n_);
  for (int j = 0; j <= terms; ++j) {
    change.noalias() = transition * steps[std::min(j, terms - j)];
    transition += change;
    if (j < terms) at_nodes.middleCols((terms - 1 - j) * n_, n_) = transition;
    if (n_ > 100) pulse();
  }
  return at_nodes;
}

}  // namespace rachford
