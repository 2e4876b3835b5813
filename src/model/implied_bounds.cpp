#include "model/implied_bounds.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/factor.hpp"
#include "model/limits.hpp"
#include "model/plant_nodes.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// With 0 × ∞ = 0.
double product_of(double weight, double value) { return weight == 0 ? 0 : weight * value; }

/// Interval propagation in one cell.
class Tightening {
 public:
  Tightening(const QuadraticModel& model, const Cell& cell)
      : lower(Vector::Constant(model.states() + model.controls(), -infinity)),
        upper(-lower),
        n_(model.states()) {
    Coefficients least = model.plant().constants(), most = least;
    const Vector errors = errors_of_varying(cell);
    for (Index j = 0; j < errors.size(); ++j) {
      const legendre::Polynomial series = cell.series.col(j);
      const bool level = legendre::is_constant(series);
      const Index entry = model.plant().varying()[j];
      least.entries()[entry] = (level ? series[0] : -legendre::maximum(-series)) - errors[j];
      most.entries()[entry] = (level ? series[0] : legendre::maximum(series)) + errors[j];
    }
    least_ = model.completed(model.constants(), least);
    most_ = model.completed(model.constants(), most);
    for (Index r = 0; r < model.rows(); ++r) {
      if (model.holds(r, cell)) rows_.push_back(r);
    }
    // Enough for a slack that bounds a control, which bounds another.
    constexpr int sweeps = 3;
    const Vector least_centres = least_.lower, most_centres = most_.upper;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      auto norm = model.norms().begin();
      for (const Index r : rows_) {
        tighten_by(r);
        while (norm != model.norms().end() && (norm->is_point || norm->place < r)) ++norm;
        if (norm == model.norms().end() || norm->place != r) continue;
        // No entry is further from its centre than the head allows of their norm.
        const double radius = most_.upper[r] - range_of(r, [](Index /*j*/) { return true; }).first;
        for (Index entry = r + 1; entry <= r + norm->entries; ++entry) {
          least_.lower[entry] = least_centres[entry] - std::max(radius, 0.0);
          most_.upper[entry] = most_centres[entry] + std::max(radius, 0.0);
        }
      }
      if (sweep == 0) tighten_by_inverse();
    }
  }

  Vector lower, upper;

 private:
  /// The range of a row's terms in the entries for which `counts` is true.
  template <typename Counts>
  [[nodiscard]] std::pair<double, double> range_of(Index r, const Counts& counts) const {
    double low = 0, high = 0;
    for (Index j = 0; j < lower.size(); ++j) {
      const double a = least_.weights(r, j), b = most_.weights(r, j);
      if ((a == 0 && b == 0) || !counts(j)) continue;
      const auto [first, last] = std::minmax({product_of(a, lower[j]), product_of(a, upper[j]),
                                              product_of(b, lower[j]), product_of(b, upper[j])});
      low += first;
      high += last;
    }
    return {low, high};
  }

  void narrow(Index j, double low, double high) {
    if (std::abs(low) < limits::no_bound) lower[j] = std::max(lower[j], low);
    if (std::abs(high) < limits::no_bound) upper[j] = std::min(upper[j], high);
  }

  void tighten_by(Index r) {
    for (Index j = 0; j < lower.size(); ++j) {
      const double a = least_.weights(r, j), b = most_.weights(r, j);
      if (!(a * b > 0)) continue;
      const auto [low, high] = range_of(r, [&](Index other) { return other != j; });
      const double from = least_.lower[r] - high, to = most_.upper[r] - low;
      const auto [first, last] = std::minmax({from / a, from / b, to / a, to / b});
      narrow(j, first, last);
    }
  }

  /// Rows such as u1 + u2 and u1 − u2 bound the controls only together: u = D⁺ y.
  void tighten_by_inverse() {
    std::vector<Index> open, used;
    for (Index j = n_; j < lower.size(); ++j) {
      if (!std::isfinite(upper[j] - lower[j])) open.push_back(j);
    }
    std::vector<double> middles, radii;
    for (const Index r : rows_) {
      if (open.size() < 2 || least_.weights(r, open) != most_.weights(r, open)) continue;
      const auto [low, high] =
          range_of(r, [&](Index j) { return !std::ranges::binary_search(open, j); });
      const double from = least_.lower[r] - high, to = most_.upper[r] - low;
      if (!std::isfinite(to - from) || peak(least_.weights(r, open)) == 0) continue;
      used.push_back(r);
      middles.push_back((from + to) / 2);
      radii.push_back(std::abs(to - from) / 2);
    }
    if (used.size() < 2) return;
    const Matrix weights = least_.weights(used, open);
    constexpr double least_pivot = 1e-8;  // So the inverse is good to this share too.
    const RankRevealingQr qr(weights.transpose(), least_pivot * peak(weights));
    const auto middle = Vector::Map(middles.data(), weights.rows()),
               radius = Vector::Map(radii.data(), weights.rows());
    for (Index j = 0; j < weights.cols(); ++j) {
      const Vector unit = Vector::Unit(weights.cols(), j), mix = qr.solve(unit);
      if (peak(weights.transpose() * mix - unit) > 16 * epsilon) continue;
      const double reach = mix.cwiseAbs().dot(radius + least_pivot * (radius + middle.cwiseAbs()));
      narrow(open[j], mix.dot(middle) - reach, mix.dot(middle) + reach);
    }
  }

  Index n_;
  RunningTerms least_, most_;
  std::vector<Index> rows_;  // Those that hold.
};

}  // namespace

ImpliedBounds::ImpliedBounds(const QuadraticModel& model)
    : first_(model.plant().cells().data()),
      lower_(model.states() + model.controls(), model.plant().cells().size()),
      upper_(lower_.rows(), lower_.cols()) {
  for (Index k = 0; k < lower_.cols(); ++k) {
    pulse();
    const Tightening box(model, first_[k]);
    lower_.col(k) = box.lower;
    upper_.col(k) = box.upper;
  }
}

}  // namespace rachford
