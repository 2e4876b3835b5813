#pragma once

#include <cstdint>
#include <vector>

#include "input/expression/bound.hpp"

namespace rachford {

/// The horizon, and the work that the searches over it may still do.
class Search {
 public:
  /// In nodes bounded. It allows the most switches that the solver takes, in a short expression,
  /// and runs out after some seconds.
  static constexpr std::int64_t default_budget = 100'000'000;

  Search(double t0, double tf, std::int64_t budget = default_budget)
      : horizon_{t0, tf}, budget_(budget) {}

  [[nodiscard]] Interval horizon() const { return horizon_; }
  /// One or two ulps of the largest time.
  [[nodiscard]] double resolution() const { return 0x1p-52 * magnitude(horizon_).upper; }
  /// Times this close are the same break.
  [[nodiscard]] double merge_distance() const { return 8 * resolution(); }

  /// Refuses once the budget is gone.
  void spend(std::size_t work, double near);

 private:
  Interval horizon_;
  std::int64_t budget_;
};

/// What a node means to the result on a cell.
enum class NodeRole : std::uint8_t {
  skipped,  ///< On a branch that is not taken.
  masked,   ///< It is evaluated, but a switch in it changes nothing: |t| in (|t| < 9) near 0.
  live,
};

/// Bounds on all nodes of an expression, for one cell of time after another.
class Enclosure {
 public:
  Enclosure(const Expression& expression, Search& search);

  void enclose(Interval cell);

  [[nodiscard]] const std::vector<Node>& tape() const { return tape_; }
  [[nodiscard]] const Bound& bound(std::size_t node) const { return bounds_[node]; }
  [[nodiscard]] const Bound& operand(std::size_t node, int k) const {
    return bounds_[tape_[node].operands[k]];
  }
  [[nodiscard]] NodeRole role(std::size_t node) const { return roles_[node]; }
  [[nodiscard]] bool is_table_of_time(std::size_t node) const;

 private:
  [[nodiscard]] Bound bound_node(std::size_t node, Interval offsets) const;
  [[nodiscard]] NodeRole operand_role(std::size_t node, int k) const;

  const std::vector<Node>& tape_;
  Search& search_;
  std::vector<std::uint64_t> fingerprints_;
  std::vector<Bound> bounds_;
  std::vector<NodeRole> roles_;
};

}  // namespace rachford
