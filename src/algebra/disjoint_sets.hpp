#pragma once

#include <algorithm>
#include <numeric>
#include <vector>

#include "algebra/matrix.hpp"

namespace rachford {

/// The connected components of a graph. Each is known by its least member.
class DisjointSets {
 public:
  explicit DisjointSets(Index count) : parent_(count) {
    std::iota(parent_.begin(), parent_.end(), 0);
  }

  Index root(Index k) {
    while (parent_[k] != k) k = parent_[k] = parent_[parent_[k]];
    return k;
  }

  void join(Index a, Index b) {
    const Index first = root(a), second = root(b);
    parent_[std::max(first, second)] = std::min(first, second);
  }

  /// Joins i and `first_column` + j wherever the entry (i, j) is not 0.
  void join_entries(const MatrixView& pattern, Index first_column = 0) {
    for (Index j = 0; j < pattern.cols(); ++j) {
      for (Index i = 0; i < pattern.rows(); ++i) {
        if (pattern(i, j) != 0) join(i, first_column + j);
      }
    }
  }

 private:
  std::vector<Index> parent_;
};

}  // namespace rachford
