#pragma once

#include <optional>
#include <string>
#include <vector>

#include "algebra/matrix.hpp"
#include "rachford/problem.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// A state bound, a window or a constraint: lower ≤ weights · (x, u) ≤ upper from `from` to `to`.
struct Inequality {
  std::string name;
  std::string key, lower_key, upper_key;  ///< Of the weights and the bounds, for messages.
  std::vector<Signal> weights;
  Signal lower, upper;
  double from = 0, to = 0;  ///< Equal for a row that holds at one time.

  [[nodiscard]] bool is_point() const { return from == to; }
};

/// Those with a bound that can be finite: the states', the windows at t0, at tf and at the
/// waypoints, and the constraints. `problem` must have passed validate().
std::vector<Inequality> inequalities(const Problem& problem);

std::vector<std::string> path_row_names(const Problem& problem);

/// For figures, each condition or window on one state: its time, the state's place, and its range.
Series targets_of(const Problem& problem);

/// An entry of a list that has one for all, one each, or none.
template <typename Entry>
Entry entry_of(const std::vector<Entry>& list, std::size_t i, double otherwise) {
  if (list.empty()) return otherwise;
  return list[list.size() == 1 ? 0 : i];
}

}  // namespace rachford
