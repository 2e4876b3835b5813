#pragma once

#include <vector>

#include "algebra/matrix.hpp"

namespace rachford {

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

  /// Parents come before their children, here and in the three lists.
  [[nodiscard]] const std::vector<Node>& nodes() const { return nodes_; }
  [[nodiscard]] const std::vector<Index>& own() const { return own_; }
  [[nodiscard]] const std::vector<Index>& handed() const { return handed_; }
  [[nodiscard]] const std::vector<Index>& shared() const { return shared_; }

  /// This rank has the stages from first() up to end(), which may be none.
  [[nodiscard]] Index first() const { return first_; }
  [[nodiscard]] Index end() const { return end_; }
  [[nodiscard]] bool is_own(Index node) const {
    return first_ <= nodes_[node].first && nodes_[node].end <= end_;
  }

  /// Sums over the stages, in two steps. `own` has a column for each of this rank's stages. The
  /// result has one for each of handed(), is to be summed over the ranks, and then goes to total().
  [[nodiscard]] Matrix partial_sums(const Matrix& own) const;
  [[nodiscard]] Vector total(const MatrixView& partial) const;

 private:
  [[nodiscard]] Index border_near(const Vector& done, double aim, double within) const;

  std::vector<Node> nodes_;
  std::vector<Index> own_, handed_, shared_;
  Index first_ = 0, end_ = 0;
};

}  // namespace rachford
