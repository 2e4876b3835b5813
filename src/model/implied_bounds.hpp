#pragma once

#include "model/quadratic_model.hpp"

namespace rachford {

/// A box that holds every feasible (x, u) throughout each cell: the entries' own bounds, and what
/// the rows make of those. It may be far wider than need be, or infinite.
class ImpliedBounds {
 public:
  /// `model` must outlive this.
  explicit ImpliedBounds(const QuadraticModel& model);

  [[nodiscard]] auto lower(const Cell& cell) const { return lower_.col(&cell - first_); }
  [[nodiscard]] auto upper(const Cell& cell) const { return upper_.col(&cell - first_); }

 private:
  const Cell* first_;
  Matrix lower_, upper_;
};

}  // namespace rachford
