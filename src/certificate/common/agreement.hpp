#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

#include "certificate/common/comparison.hpp"
#include "certificate/energy/figures.hpp"

// How closely a stored number must agree with the one that is recomputed from the witness.

namespace rachford {

/// Two integrations of one witness agree to Judgement::repeatability, and a column that holds only
/// rounding to ε over least_state_share. This is some fifty times the latter.
inline constexpr double closeness = 1e-9;

/// The bound on that is far too wide for a very stiff plant, and an optimum is never given more.
inline constexpr double loosest = 1e-6;

/// Equal infinities agree, and so does one "doesn't apply" with another.
inline double difference(double a, double b) {
  if (a == b || (std::isnan(a) && std::isnan(b))) return 0;
  return std::isfinite(a - b) ? std::abs(a - b) : infinity;
}

inline double finite_peak(const Series& series, std::size_t column) {
  double largest = 0;
  for (std::size_t k = 0; k < series.rows(); ++k) {
    if (std::isfinite(series(k, column))) largest = std::max(largest, std::abs(series(k, column)));
  }
  return largest;
}

/// Each column's peak. One that is negligible next to the `peers` (by default all), once `units`
/// make them comparable, holds only rounding, and gets a floor.
inline Vector column_sizes(const Series& series, const Vector& units,
                           const std::vector<Index>& peers = {}) {
  Vector sizes(units.size());
  for (Index i = 0; i < sizes.size(); ++i) sizes[i] = finite_peak(series, i) / units[i];
  return sizes.cwiseMax(least_state_share * (peers.empty() ? peak(sizes) : peak(sizes(peers))))
      .cwiseProduct(units);
}

class Comparison {
 public:
  explicit Comparison(double allowed) : allowed_(allowed) {}

  void series(const char* name, const Series& stored, const Series& fresh, const Vector& sizes) {
    each(name, stored, fresh, [&](std::size_t, std::size_t i) { return sizes[i]; });
  }

  /// `size_at` takes a row and a column.
  template <typename SizeAt>
  void each(const char* name, const Series& stored, const Series& fresh, const SizeAt& size_at) {
    if (stored.values.size() != fresh.values.size() ||
        (stored.columns != fresh.columns && !fresh.values.empty())) {
      return note(name, infinity);
    }
    double largest = 0;
    for (std::size_t k = 0; k < fresh.rows(); ++k) {
      for (std::size_t i = 0; i < fresh.columns; ++i) {
        const double apart = difference(stored(k, i), fresh(k, i));
        if (apart > 0) largest = worse(largest, apart / size_at(k, i));
      }
    }
    note(name, largest);
  }

  /// Over `size`, or else over the largest entry.
  void list(const char* name, const std::vector<double>& stored, const std::vector<double>& fresh,
            double size = 0) {
    const Series column{1, fresh};
    series(name, {1, stored}, column,
           Vector::Constant(1, size > 0 ? size : finite_peak(column, 0)));
  }

  void note(const char* name, double size) {
    found.size = worse(found.size, size);
    require(name, size <= allowed_);
  }

  void require(const char* name, bool agrees) {
    if (!agrees && !std::exchange(found.differs, true)) found.what = name;
  }

  [[nodiscard]] double allowed() const { return allowed_; }

  Discrepancy found;

 private:
  double allowed_;
};

}  // namespace rachford
