#include "engines/elements/interior_point.hpp"

#include <algorithm>
#include <cmath>
#include "runtime/watch.hpp"

// A limit's multiplier λ lies between 0, or −price for an equality, and the price. The slack s and
// the breach v belong to those two ends: excess = v − s, s (λ − least) = μ, v (price − λ) = μ.

namespace rachford {
namespace {

using Array = Eigen::ArrayXd;

constexpr int most_steps = 120;
/// Keeps each step this far inside the bounds.
constexpr double to_boundary = 0.995;

class InteriorPoint {
 public:
  InteriorPoint(const Chain& chain, const std::vector<RowLimit>& limits)
      : chain_(chain),
        limits_(limits),
        one_sided_(std::ranges::any_of(limits, &RowLimit::one_sided)),
        point_(chain) {
    const Index count = std::ssize(limits);
    for (Array* values : {&multipliers_, &below_, &above_, &shares_, &dampings_})
      values->resize(count);
    double inequalities = 0;
    for (const RowLimit& limit : limits) inequalities += limit.equal ? 0 : limit.share;
    const double first = 1 / std::sqrt(1 + inequalities);
    for (Index i = 0; i < count; ++i) {
      const RowLimit& limit = limits[i];
      shares_[i] = limit.share;
      dampings_[i] = limit.damping;
      // A far bound starts with its slack, and bears little.
      const double slack = limit.bound < 10 ? 1 : limit.bound;
      multipliers_[i] = limit.equal ? 0 : std::min(first * limit.share / slack, limit.price / 2);
      below_[i] = limit.equal ? limit.price : multipliers_[i];
      above_[i] = limit.price - multipliers_[i];
    }
    slacks_ = first * shares_ / below_;
    breaches_ = first * shares_ / above_;
  }

  /// The sum of all complementary products.
  [[nodiscard]] double complementarity() const {
    return (slacks_ * below_ + breaches_ * above_).sum();
  }

  /// One factorisation, and a step that aims at no less than `least` for that sum. Returns its
  /// length.
  double advance(double least) {
    const Array weights = stiffness();
    const Vector row_weights = on_rows(weights + 1e-12 * dampings_, false);
    const Riccati riccati(chain_, row_weights, damping());
    const ChainResiduals residuals(chain_, point_, on_rows(multipliers_, true));
    const Array misses = excesses(point_.z) - breaches_ + slacks_;
    const auto direction = [&](const Array& slack_aims, const Array& breach_aims) {
      const Array slack_part = slack_aims / below_ - slacks_;
      const Array breach_part = breach_aims / above_ - breaches_;
      const Array targets = breach_part - slack_part - misses;
      Vector row_targets = on_rows(weights * targets, true);
      row_targets = (row_weights.array() > 0).select(row_targets.cwiseQuotient(row_weights), 0);
      Direction d{riccati.step(residuals, row_targets), {}, {}, {}};
      d.multipliers = weights * (on_limits(chain_.rows_at(d.point.z)) - targets);
      d.slacks = slack_part - slacks_ / below_ * d.multipliers;
      d.breaches = breach_part + breaches_ / above_ * d.multipliers;
      return d;
    };
    const Array none = Array::Zero(weights.size());
    Direction d = direction(none, none);
    if (!limits_.empty()) {
      const double reach = longest(d);
      const double predicted = ((slacks_ + reach * d.slacks) * (below_ + reach * d.multipliers) +
                                (breaches_ + reach * d.breaches) * (above_ - reach * d.multipliers))
                                   .sum();
      const double sum = complementarity();
      const Array mu =
          std::max(least, sum * std::pow(predicted / sum, 3)) / (2 * shares_.sum()) * shares_;
      // The second-order term misleads where the prediction was cut short.
      const double trust = reach < 0.3 ? reach : 1;
      d = direction(mu - trust * d.slacks * d.multipliers, mu + trust * d.breaches * d.multipliers);
    }
    const double length = std::min(1.0, to_boundary * longest(d, 2));
    if (!d.point.z.allFinite() || !d.multipliers.allFinite()) return 0;
    point_.add(length, d.point);
    multipliers_ += length * d.multipliers;
    below_ += length * d.multipliers;
    above_ -= length * d.multipliers;
    slacks_ += length * d.slacks;
    breaches_ += length * d.breaches;
    return length;
  }

  /// A step's rounding, times the heavy weights, is left in the multipliers. Steps that only
  /// restore stationarity are so short that they leave none. No advance() may follow.
  void settle() {
    const Array weights = stiffness();
    constexpr double firmer = 1e3;  // An undetermined start would otherwise take a long step.
    const Riccati riccati(chain_, on_rows(weights + 1e-2 * dampings_, false), firmer * damping());
    for (int pass = 0; pass < 2; ++pass) {
      const ChainPoint step =
          riccati.step(ChainResiduals(chain_, point_, on_rows(multipliers_, true)),
                       Vector::Zero(chain_.first_row.back()));
      const Array changes = weights * on_limits(chain_.rows_at(step.z));
      if (!step.z.allFinite() || !(below_ + changes > 0).all()) return;
      point_.add(1, step);
      multipliers_ += changes;
      below_ += changes;
    }
  }

  [[nodiscard]] ProgramSolution solution() const {
    return {point_, multipliers_, excesses(point_.z),
            ChainResiduals(chain_, point_, on_rows(multipliers_, true)).gradient};
  }

 private:
  struct Direction {
    ChainPoint point;
    Array multipliers, slacks, breaches;
  };

  /// A start that nothing determines must be moved neither by the multipliers' rounding nor by the
  /// barrier of a one-sided row. Damping that much stalls any other start.
  [[nodiscard]] double damping() const {
    return std::sqrt(10 * (1 + peak(multipliers_.matrix())) +
                     (one_sided_ ? 1e15 : 1e11) * std::min(complementarity(), 1.0));
  }

  /// How each multiplier answers a change of its row, on the central path.
  [[nodiscard]] Array stiffness() const {
    return (slacks_ / below_ + breaches_ / above_ + 1 / heaviest_weight).inverse();
  }

  [[nodiscard]] double longest(const Direction& d, double length = 1) const {
    const auto shorten = [&](const Array& values, const Array& changes) {
      for (Index i = 0; i < values.size(); ++i) {
        if (values[i] + length * changes[i] < 0) length = -values[i] / changes[i];
      }
    };
    shorten(slacks_, d.slacks);
    shorten(breaches_, d.breaches);
    shorten(below_, d.multipliers);
    shorten(above_, -d.multipliers);
    return length;
  }

  [[nodiscard]] Vector on_rows(const Array& values, bool with_signs) const {
    Vector sums = Vector::Zero(chain_.first_row.back());
    for (Index i = 0; i < values.size(); ++i)
      sums[limits_[i].row] += with_signs ? limits_[i].sign * values[i] : values[i];
    return sums;
  }

  [[nodiscard]] Array on_limits(const Vector& rows) const {
    Array values(limits_.size());
    for (Index i = 0; i < values.size(); ++i) values[i] = limits_[i].sign * rows[limits_[i].row];
    return values;
  }

  [[nodiscard]] Array excesses(const Vector& z) const {
    Array values = on_limits(chain_.rows_at(z));
    for (Index i = 0; i < values.size(); ++i) values[i] -= limits_[i].bound;
    return values;
  }

  const Chain& chain_;
  const std::vector<RowLimit>& limits_;
  bool one_sided_;
  ChainPoint point_;
  Array multipliers_, below_, above_;  // λ, and how far it is from its two ends.
  Array slacks_, breaches_, shares_, dampings_;
};

}  // namespace

ProgramSolution solve_program(const Chain& chain, const std::vector<RowLimit>& limits,
                              double tolerance, std::int64_t& steps) {
  InteriorPoint method(chain, limits);
  // The last steps stay on the central path, and clear away the rounding of the earlier ones.
  int settled = 0, stuck = 0;
  for (int step = 0; step < most_steps && settled < 3 && stuck < 5; ++step, ++steps) {
    progress("the programs on the elements");
    const double length = method.advance(tolerance / 2);
    settled += method.complementarity() <= tolerance && length > 0.5 ? 1 : 0;
    stuck = length < 1e-6 ? stuck + 1 : 0;
  }
  method.settle();
  return method.solution();
}

}  // namespace rachford
