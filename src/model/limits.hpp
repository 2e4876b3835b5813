#pragma once

#include <cstdint>

/// Limits on a problem's size, set above real use so that a slip is refused at once.
namespace rachford::limits {

/// With a dense A, and with a sparse one.
inline constexpr int states = 2000;
inline constexpr int sparse_states = 200000;
inline constexpr int controls = 2000;
inline constexpr int conditions = 4000;
/// Those beside x0, with more states than a dense A may have.
inline constexpr int condensed_conditions = 500;
/// Also bounds the number of breaks, since each one ends a segment.
inline constexpr int segments = 200000;
/// Far past any machine's memory, and exact in a double.
inline constexpr std::int64_t grid = 1'000'000'000'000'000;

/// The default number of samples with more states than a dense A may have.
inline constexpr std::int64_t few_samples = 101;

/// From this size on, a bound is how other solvers spell "none".
inline constexpr double no_bound = 1e20;

}  // namespace rachford::limits
