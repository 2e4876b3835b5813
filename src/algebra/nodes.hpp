#pragma once

#include <vector>

#include "algebra/legendre.hpp"

namespace rachford {

/// Functions on one interval, a column each: their values at its Gauss nodes, or else their
/// Legendre coefficients.
using Nodes = Eigen::Matrix<double, legendre::terms, Eigen::Dynamic>;
using NodesView = Eigen::Ref<const Nodes>;
using NodesRef = Eigen::Ref<Nodes>;

/// The mean over the interval, from values.
inline double mean_of(const legendre::Polynomial& values) {
  return legendre::tables().weights.dot(values);
}

inline bool is_level(const legendre::Polynomial& values) {
  return (values.array() == values[0]).all();
}

enum class Op { plain, transposed };

/// A matrix whose entries are constants, or else columns of the values that update() is given.
class NodeMatrix {
 public:
  /// `sources` holds 1 more than an entry's column, and 0 for one of the `constants`.
  NodeMatrix(const MatrixView& constants, const MatrixView& sources);

  /// `values` must stay as they are until the next call.
  void update(const NodesView& values);
  /// If not, the products serve for coefficients as well.
  [[nodiscard]] bool varies() const { return varies_; }
  [[nodiscard]] bool is_zero() const { return entries_.empty() && dense_.size() == 0; }
  [[nodiscard]] legendre::Polynomial entry(Index row, Index column) const;
  /// The largest magnitude of each entry.
  [[nodiscard]] Matrix peaks() const;

  /// y += M x at each node. x may lack the last columns, and y too; M is then cut to fit.
  void add_product(const NodesView& x, NodesRef y, Op op = Op::plain) const;
  /// y += |M| x, with each entry's largest magnitude.
  void add_magnitudes(const double* x, double* y, Op op = Op::plain) const;
  /// y += E x, where E has the `errors` of the columns in the place of the entries that vary.
  void add_errors(const Vector& errors, const double* x, double* y) const;

 private:
  struct Entry {
    Index row, column, source;
    double value;  ///< The largest magnitude, if it varies.
    bool varies;
  };

  Matrix constants_;
  Matrix dense_;  // The constants, where one product of matrices is quicker than their list.
  std::vector<Entry> entries_;  // Those with a source come first.
  std::size_t sourced_ = 0;
  const double* values_ = nullptr;
  bool varies_ = false;
};

/// Likewise a vector, with all its entries at the nodes.
class NodeVector {
 public:
  NodeVector(const Vector& constants, const Vector& sources);

  void update(const NodesView& varying);
  /// An entry's, among the `errors` of the columns.
  [[nodiscard]] double error(const Vector& errors, Index i) const {
    return sources_[i] < 0 ? 0 : errors[sources_[i]];
  }
  [[nodiscard]] bool is_zero() const { return is_zero_; }
  [[nodiscard]] auto operator[](Index i) const { return values.col(i); }

  Nodes values;

 private:
  std::vector<Index> sources_, sourced_;
  bool is_zero_;
};

}  // namespace rachford
