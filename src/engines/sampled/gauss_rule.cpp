#include "engines/sampled/gauss_rule.hpp"

#include <array>
#include <vector>

namespace rachford {

const GaussRule& gauss_rule(Index order) {
  static const auto rules = [] {
    std::array<GaussRule, full_order + 1> found;
    for (Index count = 1; count <= full_order; ++count) {
      std::vector<double> roots;
      legendre::append_roots(legendre::Polynomial::Unit(count), roots);
      GaussRule& rule =
          found.at(count) = {Vector::Map(roots.data(), count), {}, Matrix(count, count)};
      for (Index j = 0; j < count; ++j)
        rule.basis.row(j) = legendre::basis_at(roots[j]).head(count);
      rule.weights = rule.basis.rowwise().squaredNorm().cwiseInverse();  // Christoffel's numbers.
      const legendre::Tables& tables = legendre::tables();
      rule.kernels = tables.weights.asDiagonal() * Matrix(tables.to_values.leftCols(count)) *
                     rule.basis.transpose();
    }
    return found;
  }();
  return rules.at(order);
}

}  // namespace rachford
