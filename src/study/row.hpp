#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "runtime/numbers.hpp"

namespace rachford {

/// What a study measures the error of.
inline constexpr std::array<const char*, 4> quantities = {"objective", "control", "state", "dual"};

/// What an error mostly consists of. Only `grid` tells the method's order; on a `coarse` grid the
/// error is about as large as the solution.
enum class Limit { grid, rounding, tolerance, coarse };

constexpr const char* limit_name(Limit limit) {
  constexpr std::array<const char*, 4> names = {"grid", "rounding", "tolerance", "coarse"};
  return names[static_cast<std::size_t>(limit)];
}

struct MeasuredError {
  double absolute = not_a_number;
  double relative = not_a_number;  ///< Over the reference's peak.
  Limit limit = Limit::tolerance;
};

using Errors = std::array<MeasuredError, quantities.size()>;

/// Where in the horizon a sweep keeps w.
inline constexpr std::array<double, 5> w_fractions = {0, 0.25, 0.5, 0.75, 1};

/// A finished case of a study or a sweep.
struct Row {
  /// All of the row, as it travels between ranks and is stored. The rest is parsed from it.
  std::string json;
  std::int64_t index = 0;  ///< The case's place in the list, from 0.
  std::string label;       ///< The grid or the value, as text.
  double value = not_a_number;
  std::string status;  ///< A Status, or "error" for a case that was refused or failed.
  std::string message;
  double objective = not_a_number;
  double grid_objective = not_a_number;
  double seconds = not_a_number;
  std::int64_t iterations = 0;
  std::int64_t newton_iterations = 0;
  Errors errors;                  ///< Studies only.
  std::vector<double> w_samples;  ///< Sweeps only: fractions × controls.
};

/// One value from each row.
template <typename Pick>
auto column(const std::vector<Row>& rows, const Pick& pick) {
  std::vector<std::decay_t<std::invoke_result_t<Pick, const Row&>>> values;
  values.reserve(rows.size());
  for (const Row& row : rows) values.push_back(std::invoke(pick, row));
  return values;
}

}  // namespace rachford
