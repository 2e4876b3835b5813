#include "engines/dual/sparse_newton.hpp"

#include <algorithm>
#include <cmath>

#include "adjoint/witness.hpp"
#include "algebra/sparse.hpp"
#include "ode/error_model.hpp"
#include "runtime/watch.hpp"

// The unknowns are a stacked adjoint v = [p_0; ...; ν] and then the states x at the knots. With
// C x = [Φ_k x_k − x_{k+1}; Σ E x] and f the segments' responses to u = clip(w / r), they solve
//
//     f(v) + C x = [−drifts; e],      Cᵀ v = 0.
//
// The constants here steer the search. The certificate judges where it ends.

namespace rachford {
namespace {

using legendre::terms;

constexpr int most_sparse_steps = 150;
/// A w / r this many times the control has run off.
constexpr double largest_sparse_dual = 1e9;
/// Keeps the system regular if a state or a condition stands alone.
constexpr double least_diagonal = 1e-40;

struct Responses {
  Vector forced;           ///< Stacked like v.
  Matrix free, saturated;  ///< Per segment, side by side: the Gramians of those arcs.
  double norm = 0, dual_norm = 0;
};

class SparseNewton {
 public:
  explicit SparseNewton(const Flow& flow)
      : flow_(flow),
        n_(flow.model().states()),
        first_multiplier_(n_ * flow.segment_count()),
        first_state_(first_multiplier_ + flow.model().conditions().count()),
        point_(Vector::Zero(first_state_ + first_multiplier_ + n_)),
        side_(point_) {
    for (Index k = 0; k < flow.segment_count(); ++k) {
      const Segment& segment = flow.segments()[k];
      side_.segment(k * n_, n_) = -segment.drift;
      for (Index i = 0; i < n_; ++i) {
        link(k * n_ + i, k, segment.across().row(i));
        link(k * n_ + i, k + 1, -Vector::Unit(n_, i));
      }
    }
    const Conditions& conditions = flow.model().conditions();
    side_.segment(first_multiplier_, conditions.count()) = conditions.e;
    for (const Conditions::Block& block : conditions.blocks) {
      for (Index i = 0; i < block.weights.rows(); ++i) {
        link(first_multiplier_ + block.rows[i], flow.nearest_knot(block.elapsed),
             block.weights.row(i));
      }
    }
  }

  bool run(std::int64_t& steps) {
    Responses now = respond(point_);
    double ridge = 1, last_change = infinity;
    for (int count = 0; count < most_sparse_steps; ++count, ++steps) {
      progress("Newton's method");
      const Matrix curvature = now.free + ridge * now.saturated;
      if (!factor(curvature)) return false;
      const Vector misses = misses_at(point_, now);
      Vector step = misses;
      solve_(step);
      if (!step.allFinite()) return false;
      double square = 0;
      for (Index k = 0; k < flow_.segment_count(); ++k) {
        const Vector p = step.segment(k * n_, n_);
        square += p.dot(curvature.middleCols(k * n_, n_) * p);
      }
      const double change = std::sqrt(std::abs(square)) / now.norm;
      const bool is_small = change < 1e-7 || square == 0;
      const double length = search_line(step, is_small || count == 0 ? infinity : square, now);
      if (is_small && !(change > 1e-14 && change < last_change / 2) && count > 1) return true;
      if (is_at_rest(now) && count > 1) return true;
      if (now.dual_norm > largest_sparse_dual * now.norm && now.norm > 0) return false;
      ridge = std::clamp(length == 1 ? ridge / 8 : length < 0.3 ? ridge * 4 : ridge, 1e-12, 1.0);
      last_change = change;
    }
    return false;
  }

  [[nodiscard]] SparseAscent outcome(bool converged) const {
    const Conditions& conditions = flow_.model().conditions();
    Vector adjoint = point_.head(first_state_);
    Matrix x = point_.tail(first_multiplier_ + n_).reshaped(n_, Eigen::AutoSize);
    if (converged && is_at_rest(respond(point_))) {
      adjoint.setZero();
      for (Index k = 0; k < flow_.segment_count(); ++k)
        x.col(k + 1) = flow_.segments()[k].across() * x.col(k) + flow_.segments()[k].drift;
    }
    // Through a long rest both fade until they would underflow.
    constexpr double faded = 1e-60;
    adjoint = (adjoint.array().abs() < faded * peak(adjoint)).select(0, adjoint);
    for (const Index i : flow_.model().observed_states())
      x.row(i) = (x.row(i).array().abs() < faded * peak(x.row(i))).select(0, x.row(i));
    SparseAscent ascent{witness_of(flow_, adjoint, x, Claim::optimal), converged};
    double largest = 0;
    for (const Conditions::Block& block : conditions.blocks) {
      const double size = peak(adjoint.tail(conditions.count())(std::span(block.rows)));
      if (size > largest) ascent.heaviest = block.elapsed;
      largest = std::max(largest, size);
    }
    return ascent;
  }

 private:
  /// Adds a part of a row of C, and its mirror image.
  void link(Index row, Index knot, const Vector& weights) {
    for (Index i = 0; i < n_; ++i) {
      if (weights[i] == 0) continue;
      const std::size_t one = row, other = first_state_ + knot * n_ + i;
      links_.push_back({one, other, weights[i]});
      links_.push_back({other, one, weights[i]});
    }
  }

  [[nodiscard]] Responses respond(const Vector& point) const {
    Responses found{Vector::Zero(point.size()), Matrix::Zero(n_, first_multiplier_),
                    Matrix::Zero(n_, first_multiplier_)};
    Matrix gain, sampled;
    for (const Piece& piece : flow_.pieces()) {
      const Index first = static_cast<Index>(piece.segment) * n_;
      if (piece.segment % 256 == 0) pulse();
      for (Index i = 0; i < flow_.model().controls(); ++i) {
        gain = piece.data->gain.middleRows(i * terms, terms);
        const Vector z = gain * point.segment(first, n_);
        const Clipped v = clip(z, piece.data->boxes[i]);
        found.forced.segment(first, n_) += piece.width() * (gain.transpose() * Vector(v.moments));
        found.norm += piece.width() * v.square;
        found.dual_norm += piece.width() * z.squaredNorm();
        for (const Arc& arc : v.arcs) {
          sampled = gain;
          if (!arc.is_whole()) {
            sampled = Matrix(weights_on(arc).cwiseSqrt().asDiagonal() *
                             legendre::basis_on(arc.from, arc.to)) *
                      gain;
          }
          (arc.side == Side::inside ? found.free : found.saturated).middleCols(first, n_) +=
              piece.width() * (sampled.transpose() * sampled);
        }
      }
    }
    found.norm = std::sqrt(found.norm);
    found.dual_norm = std::sqrt(found.dual_norm);
    return found;
  }

  [[nodiscard]] Vector misses_at(const Vector& point, const Responses& responses) const {
    Vector misses = side_;
    for (const auto& [row, column, value] : links_) misses[row] -= value * point[column];
    return misses - responses.forced;
  }

  /// Whether the control only answers the rounding of the data.
  [[nodiscard]] bool is_at_rest(const Responses& responses) const {
    const double size = peak(point_.tail(first_multiplier_ + n_)) + peak(flow_.model().offsets());
    return peak(responses.forced) <= transition_error * size &&
           responses.dual_norm <= 2 * responses.norm;
  }

  bool factor(const Matrix& curvature) {
    if (solve_ && curvature == factored_) return true;
    std::vector<SparseEntry> entries = links_;
    for (std::size_t column = 0; std::cmp_less(column, curvature.cols()); ++column) {
      for (Index i = 0; i < n_; ++i) {
        if (const double value = curvature(i, static_cast<Index>(column)); value != 0)
          entries.push_back({column - column % n_ + i, column, value});
      }
    }
    solve_ = factor_sparse(point_.size(), entries);
    for (std::size_t i = 0; !solve_ && std::cmp_less(i, point_.size()); ++i)
      entries.push_back({i, i, std::cmp_less(i, first_state_) ? least_diagonal : -least_diagonal});
    if (!solve_) solve_ = factor_sparse(point_.size(), entries);
    factored_ = curvature;
    return static_cast<bool>(solve_);
  }

  /// Moves along `step` until the dual's slope, which starts at `first_slope`, has mostly gone.
  double search_line(const Vector& step, double first_slope, Responses& responses) {
    const Vector start = point_;
    const Vector forced = responses.forced;
    double length = 1;
    for (int trial = 0; trial < 30; ++trial) {
      point_ = start + length * step;
      responses = respond(point_);
      const double slope = first_slope - step.dot(responses.forced - forced);
      if (slope >= -0.3 * first_slope) break;
      length *= std::clamp(first_slope / (first_slope - slope), 0.1, 0.7);
    }
    return length;
  }

  const Flow& flow_;
  Index n_, first_multiplier_, first_state_;
  Vector point_, side_;
  std::vector<SparseEntry> links_;
  Matrix factored_;
  std::function<void(Vector&)> solve_;
};

}  // namespace

SparseAscent maximise_sparsely(const Flow& flow, std::int64_t& steps) {
  SparseNewton method(flow);
  const bool converged = method.run(steps);
  return method.outcome(converged);
}

}  // namespace rachford
