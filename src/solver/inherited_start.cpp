#include "solver/inherited_start.hpp"

#include <algorithm>
#include <cmath>

#include "model/rows.hpp"

namespace rachford {
namespace {

/// Of the largest that a state has been: what an earlier answer may have left of it, since a row
/// may be missed by 3e-11 of its range.
constexpr double inherited_error = 1e-10;

class StartCleaner {
 public:
  StartCleaner(const Problem& problem, const std::vector<double>& sizes)
      : t0_(problem.t0), x_(std::ssize(problem.x0)), leeway_(x_.size()) {
    for (Index i = 0; i < x_.size(); ++i) {
      x_[i] = problem.x0[i].value_or(0);
      leeway_[i] = problem.x0[i] ? inherited_error * sizes[i] : 0;
    }
  }

  [[nodiscard]] double state(Index i) const { return x_[i]; }

  /// A state that is put there stays.
  void put_on(Index i, const Signal& level) {
    if (!(std::abs(x_[i] - level(t0_)) <= leeway_[i])) return;
    x_[i] = level(t0_);
    leeway_[i] = 0;
  }

  void put_within(const Inequality& row) {
    const auto sees_controls = [&](const Inequality& own) {
      return peak(weights_of(own).tail(std::ssize(own.weights) - x_.size())) > 0;
    };
    if (row.is_soft || row.is_integral || row.from != t0_ || sees_controls(row) ||
        std::ranges::any_of(row.norm, sees_controls))
      return;
    Vector gradient = weights_of(row).head(x_.size()), pull = Vector::Zero(x_.size());
    double value = gradient.dot(x_) + row.offset(t0_), length = 0;
    for (const Inequality& entry : row.norm) {
      const Vector weights = weights_of(entry).head(x_.size());
      const double y = weights.dot(x_) + entry.offset(t0_);
      length = std::hypot(length, y);
      pull += y * weights;
    }
    value += length;
    if (length > 0) gradient += pull / length;
    remove_excess(value - row.upper(t0_), gradient);
    remove_excess(row.lower(t0_) - value, -gradient);
  }

 private:
  [[nodiscard]] Vector weights_of(const Inequality& row) const {
    return Vector::NullaryExpr(std::ssize(row.weights),
                               [&](Index i) { return row.weights[i](t0_); });
  }

  /// By the least step in units of the leeway, and as far again for the row's own rounding.
  void remove_excess(double excess, const Vector& gradient) {
    const Vector gains = gradient.cwiseProduct(leeway_);
    if (excess > 0 && 2 * excess <= gains.norm())
      x_ -= 2 * excess / gains.squaredNorm() * gains.cwiseProduct(leeway_);
  }

  double t0_;
  Vector x_, leeway_;
};

}  // namespace

PartialState start_without_rounding(const Problem& problem, const std::vector<double>& sizes) {
  PartialState start = problem.x0;
  if (start.empty()) return start;
  StartCleaner cleaner(problem, sizes);
  for (Index i = 0; i < std::ssize(start); ++i) {
    cleaner.put_on(i, entry_of(problem.x_lower, i, 0));
    cleaner.put_on(i, entry_of(problem.x_upper, i, 0));
    cleaner.put_on(i, 0);
  }
  for (const Inequality& row : inequalities(problem)) cleaner.put_within(row);
  for (Index i = 0; i < std::ssize(start); ++i) {
    if (start[i]) start[i] = cleaner.state(i);
  }
  return start;
}

}  // namespace rachford
