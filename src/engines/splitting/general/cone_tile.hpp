#pragma once

#include <vector>

#include "engines/splitting/general/row_tile.hpp"

namespace rachford {

/// Projects (h, y) on h + ‖y‖₂ ≤ 0, in the metric share × h² + (1 − share) × ‖y‖². Returns the
/// projection's length ‖y‖₂, given that of y; its head is min(h, −length).
template <typename Values>
auto projected_length(const Values& head, const Values& length, double share) {
  return (length - share * (head + length).max(0)).max(0);
}

/// How many entries follow a row that is a norm's head; 0 for any other row.
Index entries_after(const QuadraticModel& model, Index row);

/// The tiles of a norm's rows on the same nodes. The pointwise map projects each node on its cone.
/// Heavy weights would also hold a node in its place along the cone, so these rows keep their
/// first.
class ConeTile {
 public:
  /// The head first. Its weight and the entries' common one are in `metric`, by the row.
  ConeTile(std::vector<Tile> rows, const Eigen::Ref<const Vector>& metric)
      : rows_(std::move(rows)), share_(metric[0] / (metric[0] + metric[1])) {}

  /// As sweep_output_tile(), with a column of `mapped` and of `moments` for each row. It adds
  /// mapped(x) − ṽ to v, and returns each row's largest change.
  Vector sweep(const Matrix* mapped, Matrix& moments) const;
  /// As sum_clipped_parts(), but in powers of x − `centre`.
  [[nodiscard]] Matrix clipped_parts(double centre) const;

 private:
  struct Block;
  template <typename Visit>
  void for_each_block(const Visit& visit) const;

  std::vector<Tile> rows_;
  double share_;
};

}  // namespace rachford
