#pragma once

#include <optional>
#include <string>
#include <vector>

#include "algebra/matrix.hpp"
#include "rachford/problem.hpp"
#include "rachford/result.hpp"
#include "runtime/numbers.hpp"

namespace rachford {

/// What Result::constraints says of a row.
enum class Report { sides, soft_sides, peak, nothing };

/// A state bound, a window, a constraint or a norm: from `from` to `to`,
///
///     lower ≤ weights · (x, u) + offset + ‖norm‖₂ ≤ upper.
struct Inequality {
  std::string name;
  std::string key, lower_key, upper_key;  ///< Of the weights and the bounds, for messages.
  std::vector<Signal> weights;
  Signal lower, upper;
  double from = 0, to = 0;  ///< Equal for a row that holds at one time.
  Signal offset = 0;
  /// The entries under the norm, each with its weights, its offset and bounds of 0; or none.
  std::vector<Inequality> norm = {};

  // What the rewrites of terms/ take away.
  Signal price = 0, penalty = 0, penalty_squared = 0;
  bool is_soft = false, is_integral = false;
  double peak_price = 0;

  Report report = Report::sides;
  bool is_sampled = true;  ///< Whether it is a column of Solution::y, if it holds on an interval.
  bool had_norm = false;   ///< Whether a slack stands for the norm in its value.

  [[nodiscard]] bool is_point() const { return from == to; }
};

/// Those with a bound that can be finite, or with a price: the states', the windows at t0, at tf
/// and at the waypoints, the constraints and the norms. `problem` must have passed validate().
std::vector<Inequality> inequalities(const Problem& problem);

/// The names of the columns of Solution::y.
std::vector<std::string> path_row_names(const Problem& problem);

/// For figures, each condition or window on one state: its time, the state's place, and its range.
Series targets_of(const Problem& problem);

inline bool is_always(const Signal& signal, double value) {
  return signal.is_constant() && signal(0) == value;
}

/// Whether either of two bounds can be finite.
inline bool is_bounded(const Signal& lower, const Signal& upper) {
  return !is_always(lower, -infinity) || !is_always(upper, infinity);
}

/// An entry of a list that has one for all, one each, or none.
template <typename Entry>
Entry entry_of(const std::vector<Entry>& list, std::size_t i, double otherwise) {
  if (list.empty()) return otherwise;
  return list[list.size() == 1 ? 0 : i];
}

}  // namespace rachford
