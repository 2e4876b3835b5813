#include "input/expression/enclosure.hpp"

#include <algorithm>
#include <numeric>

#include "input/expression/refuse.hpp"

namespace rachford {

void Search::spend(std::size_t work, double near) {
  budget_ -= static_cast<std::int64_t>(work);
  if (budget_ >= 0) return;
  refuse(
      "can't be searched for switches and narrow pulses within the work limit, which ran out "
      "near t = {:.6g}; simplify it, or give it as a table",
      near);
}

Enclosure::Enclosure(const Expression& expression, Search& search)
    : tape_(expression.tape()),
      search_(search),
      fingerprints_(expression.node_fingerprints()),
      bounds_(tape_.size()),
      roles_(tape_.size()) {}

Bound Enclosure::bound_node(std::size_t node, Interval offsets) const {
  const Operation operation = tape_[node].operation;
  const Bound& a = operand(node, 0);
  if (tape_[node].table) return bound_table(*tape_[node].table, a, is_table_of_time(node));
  // No cell is narrow enough to show that f and f are equal, as in min(a*f, b*f) when a = b.
  const auto& operands = tape_[node].operands;
  if (operand_count(operation) == 2 && fingerprints_[operands[0]] == fingerprints_[operands[1]]) {
    if (operation == Operation::min || operation == Operation::max)
      return {a.value, a.slope, true, 0, a.middle};
    if (operation == Operation::subtract ||
        (operation >= Operation::less && operation <= Operation::not_equal)) {
      const double value = apply(operation, 0, 0);
      return {.value = Interval::point(value), .middle = apply(operation, a.middle, a.middle)};
    }
  }
  return bound_operation(operation, a, operand(node, 1), operand(node, 2), offsets);
}

bool Enclosure::is_table_of_time(std::size_t node) const {
  return tape_[node].table && tape_[tape_[node].operands[0]].operation == Operation::time;
}

void Enclosure::enclose(Interval cell) {
  const double middle = std::midpoint(cell.lower, cell.upper);
  const Interval offsets = cell - Interval::point(middle);
  search_.spend(tape_.size(), middle);
  for (std::size_t i = 0; i < tape_.size(); ++i) {
    const Node& node = tape_[i];
    if (node.operation == Operation::constant) {
      bounds_[i] = {.value = Interval::point(node.value), .middle = node.value};
    } else if (node.operation == Operation::time) {
      bounds_[i] = {.value = cell, .slope = Interval::point(1), .middle = middle};
    } else {
      bounds_[i] = bound_node(i, offsets);
    }
  }
  roles_.back() = NodeRole::live;
  for (std::size_t i = tape_.size(); i-- > 0;) {
    for (int k = 0; k < operand_count(tape_[i].operation); ++k) {
      roles_[tape_[i].operands[k]] = std::min(roles_[i], operand_role(i, k));
    }
  }
}

NodeRole Enclosure::operand_role(std::size_t node, int k) const {
  const Bound& own = bounds_[node];
  const Interval first = operand(node, 0).value;
  switch (tape_[node].operation) {
    case Operation::select:
      if (k == 0) return NodeRole::masked;
      return (k == 1 ? first.is_zero() : !first.holds_zero()) ? NodeRole::skipped : NodeRole::live;
    case Operation::both:
      return k == 1 && first.is_zero() ? NodeRole::skipped : NodeRole::masked;
    case Operation::either:
      return k == 1 && !first.holds_zero() ? NodeRole::skipped : NodeRole::masked;
    case Operation::less:
    case Operation::less_equal:
    case Operation::equal:
    case Operation::not_equal:
    case Operation::sign:
    case Operation::floor:
    case Operation::ceil:
    case Operation::round:
      return NodeRole::masked;
    case Operation::min:
    case Operation::max:
      return own.branch == 1 - k ? NodeRole::masked : NodeRole::live;
    case Operation::multiply: {
      const bool by_zero =
          k == 1 ? first.is_zero() : !first.is_zero() && operand(node, 1).value.is_zero();
      return by_zero ? NodeRole::masked : NodeRole::live;
    }
    default:
      return NodeRole::live;
  }
}

}  // namespace rachford
