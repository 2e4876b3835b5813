#pragma once

#include <vector>

#include "model/quadratic_model.hpp"

namespace rachford {

/// The data at the Gauss nodes of an interval.
struct NodeData {
  std::vector<Coefficients> plant;
  std::vector<RunningTerms> terms;

  /// With `once`, only at the first.
  NodeData(const QuadraticModel& model, double begin, double end, bool once);
  /// The same for another interval.
  void sample(const QuadraticModel& model, double begin, double end);

  [[nodiscard]] std::size_t count() const { return terms.size(); }
  /// The Legendre coefficients of each entry of a vector, which `at` gives for a node.
  template <typename At>
  [[nodiscard]] Matrix series(const At& at) const {
    Matrix found = Matrix::Zero(legendre::terms, at(0).size());
    found.row(0) = at(0);
    for (Index r = 0; r < found.cols() && count() > 1; ++r)
      found.col(r) = legendre::interpolate(
          legendre::Polynomial::NullaryExpr([&](Index j) { return at(j)[r]; }));
    return found;
  }
  [[nodiscard]] Matrix series_of(Vector RunningTerms::*entries) const {
    return series([&](Index j) -> const Vector& { return terms[j].*entries; });
  }

  /// Whether A and B at a node are those of the first node of `other`; and all that multiplies x or
  /// u.
  [[nodiscard]] bool has_plant_of(std::size_t node, const NodeData& other) const;
  [[nodiscard]] bool has_factors_of(std::size_t node, const NodeData& other) const;
};

/// Takes a polynomial's first `from` coefficients to the first `to` of its product with an entry of
/// the data. `value_at` gives that at each of `count` nodes.
template <typename ValueAt>
Matrix multiplication(std::size_t count, const ValueAt& value_at, int to, int from) {
  legendre::Polynomial values;
  for (int j = 0; j < legendre::terms; ++j)
    values[j] = value_at(std::min<std::size_t>(j, count - 1));
  if ((values.array() == values[0]).all()) return values[0] * Matrix::Identity(to, from);
  const legendre::Tables& gauss = legendre::tables();
  return Matrix(gauss.to_coefficients.topRows(to)) *
         Matrix(values.asDiagonal() * gauss.to_values.leftCols(from));
}

}  // namespace rachford
