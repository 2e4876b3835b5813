#include "input/expression/expression.hpp"

#include "input/expression/digest.hpp"

namespace rachford {
namespace {

double run(const std::vector<Node>& tape, double t, double* values) {
  double result = 0;
  for (std::size_t i = 0; i < tape.size(); ++i) {
    const Node& node = tape[i];
    const auto operand = [&](int k) {
      return k < operand_count(node.operation) ? values[node.operands[k]] : 0;
    };
    if (node.operation == Operation::constant) {
      result = node.value;
    } else if (node.operation == Operation::time) {
      result = t;
    } else if (node.operation == Operation::table) {
      result = (*node.table)(operand(0));
    } else {
      result = apply(node.operation, operand(0), operand(1), operand(2));
    }
    values[i] = result;
  }
  return result;
}

/// Appends `index` after its operands, so that the order depends on the formula alone.
int copy_subtree(const std::vector<Node>& nodes, int index, std::vector<Node>& tape) {
  Node node = nodes[index];
  for (int k = 0; k < operand_count(node.operation); ++k) {
    node.operands[k] = copy_subtree(nodes, node.operands[k], tape);
  }
  tape.push_back(std::move(node));
  return static_cast<int>(tape.size()) - 1;
}

}  // namespace

Expression::Expression(const std::vector<Node>& nodes, int result) {
  std::vector<Node> tape;
  copy_subtree(nodes, result, tape);
  tape_ = std::make_shared<const std::vector<Node>>(std::move(tape));
}

double Expression::operator()(double t) const {
  std::array<double, 128> small;
  if (tape_->size() <= small.size()) return run(*tape_, t, small.data());
  std::vector<double> large(tape_->size());
  return run(*tape_, t, large.data());
}

std::vector<std::uint64_t> Expression::node_fingerprints() const {
  std::vector<std::uint64_t> fingerprints;
  fingerprints.reserve(tape_->size());
  for (const Node& node : *tape_) {
    Digest digest;
    digest.add_word(static_cast<std::uint64_t>(node.operation));
    digest.add(node.value);
    if (node.table) digest.add_word(node.table->fingerprint());
    for (int k = 0; k < operand_count(node.operation); ++k) {
      digest.add_word(fingerprints[node.operands[k]]);
    }
    fingerprints.push_back(digest.value());
  }
  return fingerprints;
}

}  // namespace rachford
