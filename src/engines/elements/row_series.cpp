#include "engines/elements/row_series.hpp"

namespace rachford {

const Eigen::Matrix<double, state_terms, state_terms>& differentiation() {
  static const Eigen::Matrix<double, state_terms, state_terms> matrix = Matrix::NullaryExpr(
      state_terms, state_terms,
      [](Index j, Index k) { return legendre::derivative(legendre::Polynomial::Unit(k))[j]; });
  return matrix;
}

const RowSeries& at_knot(bool is_end) {
  static const RowSeries start = legendre::basis_at(-1).head<state_terms>(),
                         end = legendre::basis_at(1).head<state_terms>();
  return is_end ? end : start;
}

RowSeries excess_of(const Element& element, const Eigen::Ref<const Vector>& rows, Index row,
                    double sign, const Scales& scales) {
  return sign / scales.rows[row] *
         (rows.segment<state_terms>(row * state_terms) -
          (sign > 0 ? element.upper : element.lower).col(row).head<state_terms>());
}

RowSeries series_of(const Matrix& all, Index index, Index element) {
  RowSeries series = RowSeries::Zero();
  series.head<control_terms>() = all.col(element).segment<control_terms>(index * control_terms);
  return series;
}

}  // namespace rachford
