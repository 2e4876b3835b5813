#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

#include "input/expression/operation.hpp"
#include "input/expression/table.hpp"

namespace rachford {

struct Node {
  Operation operation = Operation::constant;
  std::array<int, 3> operands{};  ///< Positions of earlier nodes on the tape; 0 where unused.
  double value = 0;               ///< Of a constant.
  std::shared_ptr<const Table> table = nullptr;
};

/// A function of t, as a tape whose last node is the result. It is immutable, so copies share the
/// tape and any thread may evaluate it.
class Expression {
 public:
  /// Keeps the nodes that `result` depends on.
  Expression(const std::vector<Node>& nodes, int result);

  double operator()(double t) const;

  [[nodiscard]] bool is_constant() const { return tape_->back().operation == Operation::constant; }
  [[nodiscard]] const std::vector<Node>& tape() const { return *tape_; }
  /// Equal for equal tapes, whatever the spacing, the brackets and the names of parameters.
  [[nodiscard]] std::uint64_t fingerprint() const { return node_fingerprints().back(); }
  /// The fingerprint of the subexpression that ends at each node.
  [[nodiscard]] std::vector<std::uint64_t> node_fingerprints() const;

 private:
  std::shared_ptr<const std::vector<Node>> tape_;
};

}  // namespace rachford
