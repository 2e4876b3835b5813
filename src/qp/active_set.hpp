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
  /// The weight that holds a row on a bound: far above the cost's curvature along it.
  Vector stiffness;
  Vector tolerance;  ///< An excess of this much is none.
  Vector damping;    ///< A weight on the row's steps, where the cost may have no curvature.
};

/// The primal-dual active-set method of Hintermüller, Ito and Kunisch: it solves with the active
/// rows as equalities, and then changes the state of every row that contradicts its own. From the
/// answer of a similar program that takes a sweep or two, and the answer is exact to rounding. From
/// afar it may cycle. Only its constructor allocates, and it keeps its factors between solves.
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
  bool change_states(const RowCosts& costs, const Vector& multipliers);

  const OcpQp& qp_;
  Riccati riccati_;
  Riccati::Step step_;
  QpResiduals residuals_;
  Vector rows_, weights_, forces_;
  std::vector<int> states_;
  bool is_factored_ = false, is_exact_ = false;
  double miss_ = 0;  // The most that a row on a bound lies from it, over its tolerance.
  std::int64_t steps_ = 0;
};

}  // namespace rachford
