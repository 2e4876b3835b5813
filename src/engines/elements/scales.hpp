#pragma once

#include <vector>

#include "engines/elements/element.hpp"

namespace rachford {

/// The sizes that make a program's cost and rows about 1.
struct Scales {
  double cost = 1;
  Vector states, rows;
  /// What violating a row costs, per its size and over `cost`.
  double penalty = 1e5;
  /// The sizes of (x, u) up to each of some elapsed times, where they are far below their peaks.
  std::vector<double> ends = {};
  Matrix local = {};

  /// The size of a row with these weights and this peak, at one time.
  template <typename Weights>
  [[nodiscard]] double at(double elapsed, const Weights& weights, double bound,
                          double peak_size) const {
    // A row is held to 1e-11 of this size, and the certificate asks for 3e-7 of the terms at the
    // time.
    constexpr double widest_range = 1e3;
    if (ends.empty()) return peak_size;
    const Index k = std::lower_bound(ends.begin(), ends.end() - 1, elapsed) - ends.begin();
    const double size =
        weights.cwiseAbs().dot(local.col(k).head(weights.size())) + std::max(bound, 0.0);
    return size > 0 ? std::min(peak_size, widest_range * size) : peak_size;
  }
  [[nodiscard]] double on(const Element& element, Index row) const {
    return at((element.begin + element.end) / 2, element.maps->weights.row(row),
              std::max(element.lower(0, row), -element.upper(0, row)), rows[row]);
  }
};

}  // namespace rachford
