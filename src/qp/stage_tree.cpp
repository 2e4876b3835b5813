#include "qp/stage_tree.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

namespace rachford {
namespace {

/// A subtree without the last stage knows nothing of the cost to come, so its maps grow as the open
/// loop does. It may lose two digits so. Longer horizons are joined from their end backward, as in
/// the Riccati recursion.
constexpr double most_subtree_growth = 5;

/// A rank's share may miss its aim by this much of itself at each end, and then has few subtrees.
constexpr double imbalance = 1.0 / 32;

Vector running_sums(const Vector& values) {
  Vector sums = Vector::Zero(values.size() + 1);
  std::partial_sum(values.begin(), values.end(), sums.begin() + 1);
  return sums;
}

/// A subtree that meets a condition with a few stages would magnify the rounding of its first state
/// by their Gramian's inverse. So the cuts fall on the conditions first, and evenly between them.
Index middle_of(const StageTree::Node& node, const Vector& done, const Vector& grown,
                const std::vector<Index>& pinned) {
  const auto last_within = [&](const Vector& sums, double most) {
    return std::upper_bound(sums.begin() + node.first + 2, sums.begin() + node.end, most) -
           sums.begin() - 1;
  };
  const std::span inside(std::ranges::upper_bound(pinned, node.first),
                         std::ranges::lower_bound(pinned, node.end));
  const double start = grown[node.first], half = (done[node.first] + done[node.end]) / 2;
  const double growth = grown[inside.empty() ? node.end : inside[0]] - start;
  if (growth > most_subtree_growth)
    return last_within(grown, start + growth / std::ceil(growth / most_subtree_growth));
  if (!inside.empty()) {
    return std::ranges::min(inside, {}, [&](Index stage) {
      return grown[stage] - start > most_subtree_growth ? infinity : std::abs(done[stage] - half);
    });
  }
  const Index below = last_within(done, half);
  return below + 1 < node.end && done[below + 1] - half < half - done[below] ? below + 1 : below;
}

}  // namespace

StageTree::StageTree(const Vector& work, const Vector& growth, const std::vector<Index>& pinned,
                     int ranks, int rank)
    : rank_(rank) {
  const Vector done = running_sums(work), grown = running_sums(growth);
  grow(work.size(), [&](const Node& node) { return middle_of(node, done, grown, pinned); });
  const double share = done[work.size()] / ranks;
  for (int r = 1; r < ranks; ++r)
    borders_.push_back(std::max(borders_.back(), border_near(done, r * share, imbalance * share)));
  borders_.push_back(work.size());
  assign();
}

StageTree StageTree::subdivided(const std::vector<Index>& firsts) const {
  StageTree finer = *this;
  auto old = nodes_.begin();  // Both trees meet the nodes that they share in the same order.
  finer.grow(firsts.back(), [&](const Node& node) {
    while (old != nodes_.end() && old->right == 0) ++old;
    if (old == nodes_.end() || firsts[old->first] != node.first || firsts[old->end] != node.end)
      return std::midpoint(node.first, node.end);
    return firsts[nodes_[(old++)->right].first];
  });
  for (Index& border : finer.borders_) border = firsts[border];
  finer.assign();
  return finer;
}

void StageTree::grow(Index stages, const std::function<Index(const Node&)>& middle_of) {
  nodes_.assign(2 * stages - 1, {0, stages});
  for (Index k = 0; k < std::ssize(nodes_); ++k) {
    Node& node = nodes_[k];
    if (node.end == node.first + 1) continue;
    const Index middle = middle_of(node);
    node.right = k + 2 * (middle - node.first);
    nodes_[k + 1] = {node.first, middle};
    nodes_[node.right] = {middle, node.end};
  }
}

void StageTree::assign() {
  own_ = handed_ = shared_ = {};
  for (Index k = 0, covered = 0; k < std::ssize(nodes_); ++k) {
    const Node& node = nodes_[k];
    if (is_own(k)) own_.push_back(k);
    if (node.first < covered) continue;
    const bool is_divided = *std::ranges::upper_bound(borders_, node.first) < node.end;
    (is_divided ? shared_ : handed_).push_back(k);
    if (!is_divided) covered = node.end;
  }
}

Index StageTree::border_near(const Vector& done, double aim, double within) const {
  for (Index k = 0;;) {
    const Node& node = nodes_[k];
    const double before = aim - done[node.first], after = done[node.end] - aim;
    if (node.right == 0 || std::min(before, after) <= within)
      return before < after ? node.first : node.end;
    k = aim < done[nodes_[node.right].first] ? k + 1 : node.right;
  }
}

Matrix StageTree::partial_sums(const Matrix& own) const {
  Matrix sums = Matrix::Zero(own.rows(), std::ssize(nodes_));
  for (const Index k : Upward{own_}) {
    const Node& node = nodes_[k];
    if (node.right == 0) {
      sums.col(k) = own.col(node.first - first());
    } else {
      sums.col(k) = sums.col(k + 1) + sums.col(node.right);
    }
  }
  return sums(Eigen::all, handed_);
}

Vector StageTree::total(const MatrixView& partial) const {
  Matrix sums(partial.rows(), std::ssize(nodes_));
  sums(Eigen::all, handed_) = partial;
  for (const Index k : Upward{shared_}) sums.col(k) = sums.col(k + 1) + sums.col(nodes_[k].right);
  return sums.col(0);
}

}  // namespace rachford
