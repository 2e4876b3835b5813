#include "model/scaling/metric.hpp"

#include <algorithm>
#include <cmath>

#include "model/conditions.hpp"
#include "model/general.hpp"
#include "model/limits.hpp"
#include "model/rows.hpp"
#include "model/scaling/scaling.hpp"

namespace rachford {
namespace {

/// A bound counts as a control's size up to this many times what the least of the data calls for.
constexpr double headroom = 100;
/// A control is taken to push one way across at most this many breaks.
constexpr double breaks_per_action = 50;

/// A weight is a token if it costs at most this share of the prices, at the control's size. The
/// control then passes between its levels in about that share of the horizon.
constexpr double token_share = 1e-7;

/// The k-th of a sequence that fills (0, 1) evenly, and avoids round numbers.
double scattered(int k) { return std::fmod(0.2871 + k * 0.6180339887498949, 1.0); }

/// The sizes of the data, from a few samples. Any positive metric is right, so they may be rough,
/// and bad values are left for the fit to refuse.
class Survey {
 public:
  Survey(const Problem& problem, const std::vector<Inequality>& rows)
      : problem_(problem),
        rows_(rows),
        n_(std::ssize(problem.A)),
        m_(std::ssize(problem.B[0])),
        duration_(problem.tf - problem.t0),
        gains_(n_ + m_, m_) {
    const auto of = [&](const std::vector<std::vector<Signal>>& matrix, Index columns) -> Matrix {
      return Matrix::NullaryExpr(n_, columns,
                                 [&](Index i, Index j) { return typical(matrix[i][j]); });
    };
    // Over a year of hourly prices, a control acts for hours and not for the year.
    const auto breaks = static_cast<double>(std::ranges::count_if(
        problem.breaks, [&](double t) { return t > problem.t0 && t < problem.tf; }));
    const double pace = duration_ * std::min(1.0, breaks_per_action / (breaks + 1));
    gains_ << magnitudes(control_gains(of(problem.A, n_), of(problem.B, m_), pace)),
        Matrix::Identity(m_, m_);
  }

  [[nodiscard]] Vector sizes() const {
    Vector sizes = headroom * least_demands();
    for (const Inequality& row : rows_) {
      if (!row.norm.empty()) follow_norm(row, sizes);
    }
    for (Index i = 0; i < m_; ++i) {
      const double box = std::max(size_of(problem_.lower, i), size_of(problem_.upper, i));
      // A control that can't be small isn't.
      const double least = std::max(
          {typical(entry_of(problem_.lower, i, 0)), -typical(entry_of(problem_.upper, i, 0)), 0.0});
      sizes[i] = std::max(box > 0 ? std::min(sizes[i], box) : sizes[i], least);
      if (!std::isfinite(sizes[i])) sizes[i] = 1;
    }
    return sizes;
  }

  /// What a control costs per unit of time at the given size, by itself and through the states.
  [[nodiscard]] double cost_rate(Index i, double size) const {
    double rate = size * (size_of(problem_.fuel, i) + size_of(problem_.u_price, i) +
                          size * std::abs(typical(own_weight(problem_, i))));
    for (Index j = 0; j < n_; ++j) {
      const double moved = size * gains_(j, i);
      const double weight = std::abs(typical(weight_of(problem_.Q, j, j))) +
                            std::abs(typical(weight_of(problem_.Qf, j, j))) / duration_;
      rate += moved * (state_price(j) + moved * weight);
    }
    return rate;
  }

  [[nodiscard]] bool has_token_weight(Index i, double size) const {
    double slope = size_of(problem_.fuel, i) + size_of(problem_.u_price, i);
    for (Index j = 0; j < n_; ++j) slope += gains_(j, i) * state_price(j);
    return size * std::abs(typical(own_weight(problem_, i))) <= token_share * slope;
  }

 private:
  [[nodiscard]] double state_price(Index j) const {
    return size_of(problem_.x_price, j) +
           std::abs(typical(entry_of(problem_.xf_price, j, 0))) / duration_;
  }

  /// The root mean square, with the sign of the mean.
  [[nodiscard]] double typical(const Signal& signal, double from, double to) const {
    const int count = signal.is_constant() ? 1 : 32;
    double sum = 0, squares = 0;
    for (int k = 0; k < count; ++k) {
      const double value = signal(from + scattered(k) * (to - from));
      if (!(std::abs(value) < limits::no_bound)) continue;
      sum += value;
      squares += value * value;
    }
    return std::copysign(std::sqrt(squares / count), sum);
  }
  [[nodiscard]] double typical(const Signal& signal) const {
    return typical(signal, problem_.t0, problem_.tf);
  }
  [[nodiscard]] double size_of(const std::vector<Signal>& list, Index i) const {
    return std::abs(typical(entry_of(list, i, 0)));
  }

  /// From each control to a row.
  [[nodiscard]] Vector gains_to(const Inequality& row) const {
    Vector moved = Vector::Zero(m_);
    for (Index j = 0; j < n_ + m_; ++j)
      moved += std::abs(typical(row.weights[j], row.from, row.to)) * gains_.row(j);
    return moved;
  }

  /// A ball is a box for the controls in it. A control that only bounds a norm is as large as that.
  void follow_norm(const Inequality& row, Vector& sizes) const {
    const auto weight = [&](const Inequality& of, Index i) {
      return std::abs(typical(of.weights[n_ + i], row.from, row.to));
    };
    const double radius = peak(gains_to(row)) == 0 ? typical(row.upper, row.from, row.to) : 0;
    double norm = 0;
    for (const Inequality& entry : row.norm) {
      const double offset = std::abs(typical(entry.offset, row.from, row.to));
      const Vector moved = gains_to(entry);
      norm = std::max(norm, offset);
      for (Index i = 0; i < m_; ++i) {
        if (radius > 0 && weight(entry, i) > 0)
          sizes[i] = std::min(sizes[i], (radius + offset) / weight(entry, i));
        if (std::isfinite(sizes[i])) norm = std::max(norm, moved[i] * sizes[i]);
      }
    }
    for (Index i = 0; i < m_ && norm > 0; ++i) {
      if (weight(row, i) > 0 && !std::isfinite(sizes[i])) sizes[i] = norm / weight(row, i);
    }
  }

  /// Per control, the least size at which it matches a target, a bound, a reference or a drift.
  [[nodiscard]] Vector least_demands() const {
    Vector least = Vector::Constant(m_, infinity);
    const auto demand = [&](const Vector& moved, double value) {
      if (value == 0) return;
      for (Index i = 0; i < m_; ++i) {
        if (moved[i] > 0) least[i] = std::min(least[i], std::abs(value) / moved[i]);
      }
    };
    const Conditions conditions(problem_);
    for (const Conditions::Block& block : conditions.blocks) {
      const Matrix moved = magnitudes(block.weights) * Matrix(gains_.topRows(n_));
      for (Index k = 0; k < moved.rows(); ++k) demand(moved.row(k), conditions.e[block.rows[k]]);
    }
    for (const Inequality& row : rows_) {
      Vector moved = gains_to(row);
      for (const Inequality& entry : row.norm) {
        demand(gains_to(entry), typical(entry.offset, row.from, row.to));
        moved += gains_to(entry);
      }
      for (const Signal* bound : {&row.lower, &row.upper})
        demand(moved, typical(*bound, row.from, row.to));
    }
    for (Index j = 0; j < n_; ++j) {
      demand(gains_.row(j), size_of(problem_.x_ref, j));
      demand(gains_.row(j), typical(entry_of(problem_.xf_ref, j, 0)));
      demand(gains_.row(j), duration_ * size_of(problem_.c, j));
    }
    return least;
  }

  const Problem& problem_;
  const std::vector<Inequality>& rows_;
  Index n_, m_;
  double duration_;
  Matrix gains_;  // From each control to each entry of (x, u).
};

}  // namespace

Signal own_weight(const Problem& problem, std::size_t control) {
  return problem.R.empty() ? entry_of(problem.r, control, 1)
                           : weight_of(problem.R, control, control);
}

bool is_weightless(const Problem& problem, std::size_t control) {
  const Signal weight = own_weight(problem, control);
  if (weight.is_constant()) return weight(0) == 0;
  std::vector<double> ends{problem.t0, problem.tf};
  std::ranges::copy_if(problem.breaks, std::back_inserter(ends),
                       [&](double t) { return t > problem.t0 && t < problem.tf; });
  std::ranges::sort(ends);
  for (std::size_t k = 1; k < ends.size(); ++k) {
    const auto vanishes = [&](int j) {
      return weight(ends[k - 1] + scattered(j) * (ends[k] - ends[k - 1])) == 0;
    };
    if (ends[k] > ends[k - 1] && vanishes(0) && vanishes(1)) return true;
  }
  return false;
}

bool has_weightless_control(const Problem& problem) {
  for (std::size_t i = 0; i < problem.B[0].size(); ++i) {
    if (is_weightless(problem, i)) return true;
  }
  return false;
}

std::vector<bool> token_weights(const Problem& problem, const std::vector<Inequality>& rows) {
  std::vector<bool> tokens(problem.B[0].size());
  const bool priced = !(problem.fuel.empty() && problem.u_price.empty() &&
                        problem.x_price.empty() && problem.xf_price.empty());
  // Where nothing else holds the controls, the least weight does.
  if (!priced || (problem.lower.empty() && problem.upper.empty() && rows.empty())) return tokens;
  const Survey survey(problem, rows);
  const Vector sizes = survey.sizes();
  for (Index i = 0; i < sizes.size(); ++i)
    tokens[i] = !is_weightless(problem, i) && survey.has_token_weight(i, sizes[i]);
  return tokens;
}

Vector control_sizes(const Problem& problem, const std::vector<Inequality>& rows) {
  return Survey(problem, rows).sizes();
}

std::vector<Signal> control_metric(const Problem& problem, const std::vector<Inequality>& rows,
                                   const std::vector<bool>& tokens) {
  const Index m = std::ssize(problem.B[0]);
  std::vector<Signal> metric;
  for (Index i = 0; i < m; ++i) metric.push_back(own_weight(problem, i));
  if (!has_weightless_control(problem) && std::ranges::count(tokens, true) == 0) return metric;
  const Survey survey(problem, rows);
  const Vector sizes = survey.sizes();
  Vector rates(m);
  for (Index i = 0; i < m; ++i) rates[i] = survey.cost_rate(i, sizes[i]);
  // A control that costs nothing at all is measured like the dearest one.
  rates = (rates.array() > 0).select(rates, peak(rates) > 0 ? peak(rates) : 1);
  for (Index i = 0; i < m; ++i) {
    if (is_weightless(problem, i) || (!tokens.empty() && tokens[i]))
      metric[i] = std::clamp(rates[i] / sizes[i] / sizes[i], 1e-100, 1e100);
  }
  return metric;
}

}  // namespace rachford
