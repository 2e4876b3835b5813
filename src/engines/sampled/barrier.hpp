#pragma once

#include <cstdint>
#include <optional>

#include "engines/sampled/step_program.hpp"

namespace rachford {

struct BarrierTask {
  double tolerance = 0;  ///< On the complementarity, as a share of the cost.
  double penalty = 0;    ///< On the violation of a hard row of unit size.
  /// About how far the program's point and multipliers are from optimal; nothing to start cold.
  std::optional<double> distance = {};
  /// Whether to leave out the cost, and find the least violation with multipliers that prove it.
  bool seeks_conflict = false;
  /// Hard inequalities but the controls' bounds are moved in by this share of their terms.
  double margin = 0;
};

/// Solves a loaded program by the interior-point method, and leaves the answer in it. Returns the
/// most that a hard row is violated, over its size.
double solve_by_barrier(StepProgram& program, const BarrierTask& task, std::int64_t& steps);

}  // namespace rachford
