#include "model/scaling/scaling.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "algebra/factor.hpp"
#include "runtime/watch.hpp"

// Sizes are held as base-2 logarithms here, with −∞ for "not moved".

namespace rachford {
namespace {

Vector logarithms(const Vector& sizes) {
  return sizes.unaryExpr([](double size) { return std::log2(std::abs(size)); });
}

Vector powers(const Vector& logs) {
  return logs.unaryExpr([](double log) {
    return std::isfinite(log) ? std::exp2(std::clamp(std::round(log), -400.0, 400.0)) : 1.0;
  });
}

/// Which state drives which, and how strongly.
class Influence {
 public:
  Influence(const MatrixView& a, double duration) : a_(a), duration_(duration) {
    for (Index from = 0; from < a.cols(); ++from) {
      for (Index to = 0; to < a.rows(); ++to) {
        if (a(to, from) != 0) edges_.push_back({from, to, std::log2(std::abs(a(to, from)))});
      }
    }
    rate_ = std::max(-std::log2(duration), largest_cycle_mean());
  }

  /// Raises sizes until no scaled entry of A exceeds the system's fastest rate.
  [[nodiscard]] Vector spread(Vector sizes) const {
    for (bool raised = true; std::exchange(raised, false);) {
      for (const Edge& edge : edges_) {
        const double driven = sizes[edge.from] + edge.gain - rate_;
        if (driven > sizes[edge.to] + 0.01) {
          sizes[edge.to] = driven;
          raised = true;
        }
      }
    }
    return sizes;
  }

  /// How far the columns of `forcing` move each state. spread() alone understates the slow motion
  /// of a stiff system or a long chain, so the resolvent at the horizon's own rate joins in.
  [[nodiscard]] Vector response(const Matrix& forcing) const {
    Vector direct = spread(logarithms(forcing.cwiseAbs().rowwise().maxCoeff()).array() - rate_);
    if (!direct.array().isFinite().any()) return direct;
    const Vector scale = powers(direct);
    Matrix scaled = scale.cwiseInverse().asDiagonal() * a_ * scale.asDiagonal();
    for (Index i = 0; i < scale.size(); ++i) {
      if (!std::isfinite(direct[i])) scaled.col(i).setZero();
    }
    Vector slow = Vector::Constant(scale.size(), infinity);
    for (const double shift : {1.13, 1.71}) {  // Two, in case one lies near an eigenvalue.
      Matrix moved = scale.cwiseInverse().asDiagonal() * forcing;
      factor_square(shift / duration_ * Matrix::Identity(a_.rows(), a_.cols()) - scaled)(moved);
      if (moved.allFinite()) slow = slow.cwiseMin(moved.cwiseAbs().rowwise().maxCoeff());
    }
    for (Index i = 0; i < scale.size(); ++i) {
      if (std::isfinite(direct[i] + slow[i])) direct[i] += std::log2(std::max(1.0, slow[i]));
    }
    return spread(direct);
  }

  /// Sizes a state that nothing moves by its effect on a state that has a size.
  bool size_sources(Vector& sizes) const {
    Vector found = Vector::Constant(sizes.size(), infinity);
    for (const Edge& edge : edges_) {
      if (std::isfinite(sizes[edge.from]) || !std::isfinite(sizes[edge.to])) continue;
      const double decay = std::max(1 / duration_, std::abs(a_(edge.to, edge.to)));
      found[edge.from] = std::min(found[edge.from], sizes[edge.to] + std::log2(decay) - edge.gain);
    }
    sizes = found.array().isFinite().select(found, sizes);
    return found.array().isFinite().any();
  }

 private:
  struct Edge {
    Index from, to;
    double gain;
  };

  /// Karp's algorithm. No change of the states' units alters this rate.
  [[nodiscard]] double largest_cycle_mean() const {
    const Index n = a_.rows();
    // No cycle beats one of two strongest edges, or of one.
    const auto strongest = std::ranges::max_element(edges_, {}, &Edge::gain);
    if (strongest == edges_.end()) return -infinity;
    if (std::abs(a_(strongest->from, strongest->to)) ==
        std::abs(a_(strongest->to, strongest->from)))
      return strongest->gain;
    Matrix walks = Matrix::Constant(n, n + 1, -infinity);
    walks.col(0).setZero();
    for (Index k = 1; k <= n; ++k) {
      if (n > 100) pulse();
      for (const Edge& edge : edges_) {
        walks(edge.to, k) = std::max(walks(edge.to, k), walks(edge.from, k - 1) + edge.gain);
      }
    }
    double largest = -infinity;
    for (Index i = 0; i < n; ++i) {
      if (!std::isfinite(walks(i, n))) continue;
      double mean = infinity;
      for (Index k = 0; k < n; ++k) mean = std::min(mean, (walks(i, n) - walks(i, k)) / (n - k));
      largest = std::max(largest, mean);
    }
    return largest;
  }

  Matrix a_;
  double duration_;
  std::vector<Edge> edges_;
  double rate_ = 0;
};

/// The largest value that a condition on one state alone gives it.
Vector prescribed_sizes(const Conditions& conditions, Index n) {
  Vector sizes = Vector::Zero(n);
  for (const Conditions::Block& block : conditions.blocks) {
    for (Index i = 0; i < block.weights.rows(); ++i) {
      if ((block.weights.row(i).array() != 0).count() != 1) continue;
      Index state = 0;
      const double weight = block.weights.row(i).cwiseAbs().maxCoeff(&state);
      sizes[state] = std::max(sizes[state], std::abs(conditions.e[block.rows[i]]) / weight);
    }
  }
  return logarithms(sizes);
}

/// How many times their `steered` sizes the states of a condition need, to match its other terms.
double effort_for_rows(const Conditions& conditions, const Vector& given, const Vector& steered) {
  Vector needed = logarithms(conditions.e);
  Vector moved = Vector::Constant(needed.size(), -infinity);
  for (const Conditions::Block& block : conditions.blocks) {
    for (Index i = 0; i < block.weights.rows(); ++i) {
      if ((block.weights.row(i).array() != 0).count() < 2) continue;
      const Vector gains = logarithms(block.weights.row(i));
      const Index row = block.rows[i];
      needed[row] = std::max(needed[row], (gains + given).maxCoeff());
      if (block.elapsed > 0) moved[row] = std::max(moved[row], (gains + steered).maxCoeff());
    }
  }
  double effort = -infinity;
  for (Index row = 0; row < needed.size(); ++row) {
    if (std::isfinite(moved[row])) effort = std::max(effort, needed[row] - moved[row]);
  }
  return effort;
}

/// Sizes a state by the others in a condition that it shares with them.
bool size_by_conditions(const Conditions& conditions, Vector& sizes) {
  Vector row_sizes = logarithms(conditions.e);
  bool found = false;
  for (const bool assign : {false, true}) {
    for (const Conditions::Block& block : conditions.blocks) {
      for (Index i = 0; i < block.weights.rows(); ++i) {
        double& row_size = row_sizes[block.rows[i]];
        for (Index j = 0; j < sizes.size(); ++j) {
          if (block.weights(i, j) == 0) continue;
          const double gain = std::log2(std::abs(block.weights(i, j)));
          if (!assign) {
            row_size = std::max(row_size, gain + sizes[j]);
          } else if (!std::isfinite(sizes[j]) && std::isfinite(row_size)) {
            sizes[j] = row_size - gain;
            found = true;
          }
        }
      }
    }
  }
  return found;
}

}  // namespace

std::vector<bool> find_observed(const MatrixView& a, const Conditions& conditions) {
  std::vector<bool> observed(a.rows());
  std::vector<Index> pending;
  const auto visit = [&](const auto& row) {
    for (Index i = 0; i < row.size(); ++i) {
      if (row[i] == 0 || observed[i]) continue;
      observed[i] = true;
      pending.push_back(i);
    }
  };
  for (std::size_t k = 1; k < conditions.blocks.size(); ++k) {
    for (const auto& row : conditions.blocks[k].weights.rowwise()) visit(row);
  }
  // A state whose start is tied to others' counts too.
  for (const auto& row : conditions.blocks.front().weights.rowwise()) {
    if ((row.array() != 0).count() > 1) visit(row);
  }
  while (!pending.empty()) {
    const Index state = pending.back();
    pending.pop_back();
    visit(a.row(state));
  }
  return observed;
}

Matrix control_gains(const MatrixView& a, const MatrixView& b, double duration) {
  const Influence influence(a, duration);
  Matrix gains(b.rows(), b.cols());
  for (Index i = 0; i < b.cols(); ++i)
    gains.col(i) =
        influence.response(b.col(i)).unaryExpr([](double log) { return std::exp2(log); });
  return gains;
}

Vector state_scale(const Coefficients& typical, const Conditions& conditions, double duration,
                   bool all_matter) {
  const Index n = typical.states();
  const Influence influence(typical.a(), duration);
  const Vector steered =
      influence.response(typical.b() * typical.r().cwiseSqrt().cwiseInverse().asDiagonal());
  const Vector given =
      influence.spread(prescribed_sizes(conditions, n).cwiseMax(influence.response(typical.c())));

  // The size of a control whose response covers the data of the states that matter.
  const std::vector<bool> observed = find_observed(typical.a(), conditions);
  double effort = effort_for_rows(conditions, given, steered);
  for (Index i = 0; i < n; ++i) {
    if (observed[i] && std::isfinite(steered[i])) effort = std::max(effort, given[i] - steered[i]);
  }
  // A speed of 1e-20 beside a position of 50 is rest, and sets no units.
  for (Index i = 0; i < n && all_matter; ++i) {
    if (std::isfinite(steered[i]) && effort < given[i] - steered[i] + std::log2(epsilon) / 2)
      effort = -infinity;
  }
  if (!std::isfinite(effort)) effort = 0;
  Vector sizes = given.cwiseMax((steered.array() + effort).matrix());
  while (!sizes.allFinite()) {
    if (!influence.size_sources(sizes) && !size_by_conditions(conditions, sizes)) {
      *std::min_element(sizes.begin(), sizes.end()) = 0;
    }
    sizes = influence.spread(sizes);
  }
  return powers(sizes);
}

}  // namespace rachford
