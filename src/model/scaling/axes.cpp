#include "model/scaling/axes.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/factor.hpp"
#include "algebra/precise.hpp"
#include "algebra/staircase.hpp"
#include "model/scaling/scaling.hpp"

namespace rachford {
namespace {

/// The small motions are differences of large entries, so the change is made with extra digits.
using Wide = Eigen::Matrix<Precise, Eigen::Dynamic, Eigen::Dynamic>;

/// How much larger than its eigenvalues a scaled A may be.
constexpr double tolerable_excess = 20;

Wide widened(const Matrix& a) { return a.cast<Precise>(); }

Wide times(const Wide& a, const Wide& b) { return a.lazyProduct(b); }

Matrix scaled(const Matrix& a, const Vector& scale) {
  return scale.cwiseInverse().asDiagonal() * a * scale.asDiagonal();
}

/// Otherwise the new axes would part an uncontrollable direction from the rest by rounding alone,
/// and its scale would blow that up into a real input.
bool is_controllable(const Matrix& a, const Matrix& b) {
  Staircase staircase(a.rows());
  staircase.offer(b, b.cwiseAbs());
  while (staircase.extend_by(a, a.cwiseAbs())) {
  }
  return staircase.is_full();
}

/// The principal directions of the plant's fast and slow responses, largest first.
Matrix response_directions(const Matrix& a, const Matrix& b, double rate, double duration) {
  const Index n = a.rows();
  const Index m = b.cols();
  const Index depth = std::min(n, 2 * n / m + 1);
  const auto slow_step = factor_square(Matrix::Identity(n, n) - a * (duration / 1.13));
  Matrix responses(n, 2 * depth * m);
  Matrix fast = b / rate;
  Matrix slow = b * duration;
  for (Index k = 0; k < depth; ++k) {
    slow_step(slow);
    responses.middleCols(2 * k * m, 2 * m) << fast, slow;
    fast = a * fast / rate;
  }
  const RankRevealingQr qr(responses, 0);
  Matrix directions(n, n);
  directions << qr.range(), qr.left_null_space();
  return directions;
}

/// Once scaled, all conditions at one time see mostly the largest motion. Elimination with complete
/// pivoting leaves each with its own. False if they depend on each other.
bool separate_rows(const Conditions& before, const Axes& axes, Conditions& after) {
  const Index q = before.count();
  after.mixing = after.unmixing = Matrix::Identity(q, q);
  for (std::size_t k = 0; k < before.blocks.size(); ++k) {
    const std::vector<Index> own = before.own_rows(k);
    const auto count = static_cast<Index>(own.size());
    std::vector<Index> rows = own;
    for (Index& row : rows) row = before.blocks[k].rows[row];
    const Matrix given = before.blocks[k].weights(own, Eigen::all);
    if (RankRevealingQr(given.rowwise().normalized(), 1e-10).rank() < count) return false;

    Wide weights = times(widened(given), widened(axes.directions));
    Wide mixing = Wide::Identity(count, count);
    Wide unmixing = mixing;
    Vector waiting = Vector::Ones(count);
    for (Index step = 0; step < count; ++step) {
      Index pivot = 0;
      Index column = 0;
      const Matrix sizes = weights.cast<double>().cwiseAbs();
      (waiting.asDiagonal() * sizes * axes.scale.asDiagonal()).maxCoeff(&pivot, &column);
      waiting(pivot) = 0;
      for (Index i = 0; i < count; ++i) {
        const Precise factor = waiting(i) * weights(i, column) / weights(pivot, column);
        weights.row(i) -= factor * weights.row(pivot);
        mixing.row(i) -= factor * mixing.row(pivot);
        unmixing.col(pivot) += factor * unmixing.col(i);
      }
    }
    after.blocks[k].weights(own, Eigen::all) = weights.cast<double>();
    after.e(rows) = times(mixing, widened(before.e(rows))).cast<double>();
    after.mixing(rows, rows) = mixing.cast<double>();
    after.unmixing(rows, rows) = unmixing.cast<double>();
  }
  return true;
}

}  // namespace

std::optional<Axes> find_axes(const Coefficients& data, const Conditions& conditions,
                              const Vector& scale, double duration) {
  const Index n = data.states();
  const Matrix a = scaled(data.a(), scale);
  // The trace of A² gives a lower bound on the spectral radius, which settles most cases.
  double rate =
      std::max(1 / duration, std::sqrt(std::abs(a.cwiseProduct(a.transpose()).sum()) / n));
  if (peak(a) <= tolerable_excess * rate) return std::nullopt;
  for (const auto& lambda : eigenvalues(a)) rate = std::max(rate, std::abs(lambda));
  const Vector root_r = data.r().cwiseSqrt();
  const Matrix b =
      scale.cwiseInverse().asDiagonal() * data.b() * root_r.cwiseInverse().asDiagonal();
  if (peak(a) <= tolerable_excess * rate || !is_controllable(a, b)) return std::nullopt;

  const Matrix q = response_directions(a, b, rate, duration);
  Axes axes{scale.asDiagonal() * q, data, conditions, {}, 0};
  // Q is orthogonal only to double precision, and one Newton step makes its transpose an inverse.
  Wide inverse = widened(q).transpose();
  inverse = inverse + inverse - times(times(inverse, widened(q)), inverse);
  inverse = times(inverse, widened(scale.cwiseInverse().asDiagonal()));
  auto plant = Matrix::Map(axes.data.entries().data(), n, n + data.controls() + 1);  // [A B c]
  Wide turned = widened(plant);
  turned.leftCols(n) = times(turned.leftCols(n), widened(axes.directions));
  plant = times(inverse, turned).cast<double>();
  for (Conditions::Block& block : axes.conditions.blocks) {
    block.weights = times(widened(block.weights), widened(axes.directions)).cast<double>();
  }

  axes.scale = state_scale(axes.data, axes.conditions, duration);
  // Past this spread, an answer in the user's coordinates has no digits left for the small motions.
  const double spread = axes.scale.maxCoeff() / axes.scale.minCoeff();
  axes.error = precise_epsilon * peak(a) / rate * spread;
  const bool better = peak(scaled(axes.data.a(), axes.scale)) < peak(a) / 4 && spread < 1e12;
  if (!better || !separate_rows(conditions, axes, axes.conditions)) return std::nullopt;
  return axes;
}

}  // namespace rachford
