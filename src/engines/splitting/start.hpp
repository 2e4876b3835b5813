#pragma once

#include "engines/splitting/discretisation.hpp"

// First iterates other than 0. None depends on how the grid is split among ranks.

namespace rachford {

/// Normal noise, sized like the bounds.
void fill_with_noise(const Discretisation& discretisation, std::uint64_t seed, GridVector& iterate);

/// Normal noise, with a size for each row.
void fill_with_noise(const Vector& sizes, std::uint64_t seed, GridVector& iterate);

/// Samples of a function of time, joined by straight lines, with the horizon scaled to [0, 1].
class Sketch {
 public:
  /// `values` has one row for each of two or more ascending `times`.
  Sketch(std::vector<double> times, Matrix values);
  [[nodiscard]] double at(double fraction, Index control) const;
  [[nodiscard]] Index controls() const { return values_.cols(); }

 private:
  std::vector<double> fractions_;
  Matrix values_;
  mutable std::size_t cursor_ = 0;
};

void fill_from(const Sketch& sketch, const Grid& grid, GridVector& iterate);

}  // namespace rachford
