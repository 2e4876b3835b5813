#pragma once

#include <functional>
#include <vector>

#include "algebra/matrix.hpp"

namespace rachford {

/// One of a StageTree's lists from its end, so that children come before their parents.
struct Upward {
  const std::vector<Index>& nodes;

  [[nodiscard]] auto begin() const { return nodes.rbegin(); }
  [[nodiscard]] auto end() const { return nodes.rend(); }
};

/// The order in which cyclic reduction joins the stages of a program, and which rank does what. The
/// tree is the same for any number of ranks, and so is every rounding.
///
/// Each rank has consecutive stages, and the subtrees over them. It hands on their roots, and all
/// ranks repeat the nodes above those. Their number depends on the ranks, and not on the stages.
class StageTree {
 public:
  /// The stages from `first` up to `end`. Its left child is the next node.
  struct Node {
    Index first = 0, end = 0;
    Index right = 0;  ///< 0 for a leaf.
  };

  /// Per stage: its share of the work, and the e-folds by which its state may grow. `pinned`
  /// has the stages, ascending, whose state is under a condition.
  StageTree(const Vector& work, const Vector& growth, const std::vector<Index>& pinned,
            int ranks = 1, int rank = 0);

  /// The same tree and ranks, where stage k has become those from firsts[k] up to firsts[k + 1].
  [[nodiscard]] StageTree subdivided(const std::vector<Index>& firsts) const;

  /// Parents come before their children, here and in the three lists.
  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }
  [[nodiscard]] const std::vector<Index>& own() const { return own_; }
  [[nodiscard]] const std::vector<Index>& handed() const { return handed_; }
  [[nodiscard]] const std::vector<Index>& shared() const { return shared_; }

  /// This rank has the stages from first() up to end(), which may be none.
  [[nodiscard]] Index first() const { return borders_[rank_]; }
  [[nodiscard]] Index end() const { return borders_[rank_ + 1]; }
  [[nodiscard]] bool is_own(Index node) const {
    return first() <= nodes_[node].first && nodes_[node].end <= end();
  }

  /// Sums over the stages, in two steps. `own` has a column for each of this rank's stages. The
  /// result has one for each of handed(), is to be summed over the ranks, and then goes to total().
  [[nodiscard]] Matrix partial_sums(const Matrix& own) const;
  [[nodiscard]] Vector total(const MatrixView& partial) const;

 private:
  /// Sets all nodes. Each is cut at middle_of(node).
  void grow(Index stages, const std::function<Index(const Node&)>& middle_of);
  /// Sets the three lists.
  void assign();
  [[nodiscard]] Index border_near(const Vector& done, double aim, double within) const;

  std::vector<Node> nodes_;
  std::vector<Index> own_, handed_, shared_;
  std::vector<Index> borders_{0};  // Between the ranks.
  int rank_;
};

}  // namespace rachford
