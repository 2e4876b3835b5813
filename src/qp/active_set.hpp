#pragma once

#include <cstdint>
#include <vector>

#include "qp/riccati.hpp"

namespace rachford {

/// What each row of an OcpQp costs: nothing between its bounds, and penalty e + ½ curvature e² for
/// an excess e over either. A hard row has an infinite penalty.
struct RowCosts {
  /// No row has bounds.
  explicit RowCosts(Index rows);

  Vector lower, upper, penalty, curvature;
  Vector scale;      ///< About the cost's curvature along it: the cost over the row's size squared.
  Vector tolerance;  ///< An excess of this much is none.
  Vector damping;    ///< A weight on the row's steps, where the cost may have no curvature.
};

/// The primal-dual active-set method of Hintermüller, Ito and Kunisch: it solves with the active
/// rows as equalities, and then changes the state of every row that contradicts its own. From the
/// answer of a similar program that takes a sweep or two, and the answer is exact to rounding.
/// Where that could cycle, it releases rows in the order of a ratio test, as Goldfarb and Idnani's
/// dual method does. Only its constructor allocates, and it keeps its factors between solves.
class ActiveSetMethod {
 public:
  /// `qp` must outlive this. Only its vectors may change.
  explicit ActiveSetMethod(const OcpQp& qp);

  /// Reads the first active set from the point and the multipliers. False, with both of no use, if
  /// the set has changed `max_changes` times and is still wrong.
  bool solve(const RowCosts& costs, QpPoint& point, Vector& multipliers, int max_changes);

  /// How many active sets it has tried, in all.
  [[nodiscard]] std::int64_t steps() const { return steps_; }

 private:
  /// Its sign is the side.
  enum State : signed char { inside = 0, on_bound = 1, beyond = 2 };

  void read_states(const RowCosts& costs, const Vector& multipliers);
  void factor(const RowCosts& costs);
  void sweep(const RowCosts& costs, QpPoint& point, Vector& multipliers);
  /// Only those whose fault is at least `share` of the largest.
  bool change_states(const RowCosts& costs, const Vector& multipliers, double share);
  /// Moves the last multipliers that were all in range towards these, until one leaves its range,
  /// and changes that row. False if none does.
  bool release_first(const RowCosts& costs, const Vector& multipliers);
  /// The state that a row should have, and by how much its own is wrong, in its size.
  [[nodiscard]] std::pair<int, double> better_state(const RowCosts& costs, Index row,
                                                    double multiplier) const;

  const OcpQp& qp_;
  Riccati riccati_;
  Riccati::Step step_;
  QpResiduals residuals_;
  Vector rows_, weights_, forces_, feasible_;
  std::vector<int> states_;
  std::vector<bool> is_control_;  // Per row, whether it weighs only controls.
  bool is_factored_ = false, is_exact_ = false, is_sharp_ = false;
  double miss_ = 0;  // The most that a row on a bound lies from it, over its tolerance.
  std::int64_t steps_ = 0;
};

}  // namespace rachford
