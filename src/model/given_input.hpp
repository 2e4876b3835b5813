#pragma once

#include <vector>

#include "model/fit/fit.hpp"

namespace rachford {

/// [B c] as piecewise polynomials that were computed, not fitted.
struct GivenInput {
  /// From 0 to the horizon's length. Each has a column, and a misfit, for every entry of [B c],
  /// column by column.
  std::vector<Cell> pieces;
  Index states = 0, controls = 0;

  /// For some of the states and controls. A list that is empty gets one idle stand-in.
  [[nodiscard]] GivenInput restricted(const std::vector<Index>& kept_states,
                                      const std::vector<Index>& kept_controls) const;
  /// The entries that may be other than 0.
  [[nodiscard]] std::vector<Index> live_entries() const;
  /// `cells`, cut at the pieces' ends, with the given `entries` in front of their own.
  [[nodiscard]] std::vector<Cell> merged_into(const std::vector<Cell>& cells,
                                              const std::vector<Index>& entries) const;
};

}  // namespace rachford
