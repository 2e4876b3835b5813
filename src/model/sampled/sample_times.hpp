#pragma once

#include <vector>

#include "rachford/problem.hpp"

namespace rachford {

/// Whether the controls are held, or the plant is discrete.
bool is_sampled(const Problem& problem);

/// Throws InputError for bad sample times. The horizon must be valid.
void validate_samples(const Problem& problem);

/// The steps of a sampled problem, in the time since t0.
struct SampleTimes {
  explicit SampleTimes(const Problem& problem);

  std::vector<double> knots;  ///< From 0 to tf − t0.
  /// Equal steps have equal widths here, however their ends were rounded.
  std::vector<double> widths;
  /// A time this near to a knot is that knot. Times that a loop has summed up stray so far.
  double near = 0;

  /// The step that an elapsed time lies in, which is the later one at a knot. For tf it is the
  /// number of steps.
  [[nodiscard]] std::size_t step_at(double elapsed) const;
};

}  // namespace rachford
