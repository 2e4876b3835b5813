#include "certificate/general/norms.hpp"

#include <cmath>

#include "model/terms/norm_term.hpp"
#include "ode/error_model.hpp"

namespace rachford {

std::string dual_cone_fault(const QuadraticModel& model, const Witness& witness) {
  for (const QuadraticModel::Label& norm : model.norms()) {
    // Each is a sum of up to six coefficients of a lower degree.
    const auto is_inside = [&](const double* head, Index stride) {
      const Eigen::Map<const Vector, 0, Eigen::InnerStride<>> entries(head + stride, norm.entries,
                                                                      Eigen::InnerStride<>(stride));
      return entries.stableNorm() <= (1 + 4 * data_rounding) * *head;
    };
    bool holds = !norm.is_point || is_inside(&witness.point_multipliers[norm.place], 1);
    for (const auto& [series, terms] :
         {std::pair{&witness.densities, control_terms}, {&witness.atoms, 2}}) {
      for (std::size_t k = 0; k < series->rows() && !norm.is_point; ++k) {
        for (int j = 0; j < terms; ++j)
          holds = holds &&
                  is_inside(&series->values[k * series->columns + norm.place * terms + j], terms);
      }
    }
    if (!holds) return "the multiplier of " + norm.name + " lies outside the dual cone";
  }
  return {};
}

void complete_norms(const QuadraticModel& model, const Witness& witness, Span& span) {
  for (const QuadraticModel::Label& norm : model.norms()) {
    if (norm.is_point) continue;
    if (std::isfinite(span.upper(0, norm.place + 1)))
      span.rows.col(norm.place) += entries_on(span, norm.place + 1, norm.entries).rowwise().norm();
    if (witness.turns.values.empty()) continue;
    const auto turn = Matrix::Map(
        &witness.turns.values[span.element * witness.turns.columns + (norm.place + 1) * turn_terms],
        turn_terms, norm.entries);
    if (peak(turn) == 0) continue;
    const legendre::Square basis = span.from == -1 && span.to == 1
                                       ? legendre::tables().to_values
                                       : legendre::basis_on(span.from, span.to);
    apply_turn(Matrix(basis.leftCols<turn_terms>().lazyProduct(turn)),
               span.densities.middleCols(norm.place, 1 + norm.entries));
  }
}

Nodes norm_series(const legendre::Polynomial& head, const Nodes& entries) {
  Nodes series(legendre::terms, 1 + entries.cols());
  series.col(0) = legendre::interpolate(head);
  for (Index i = 0; i < entries.cols(); ++i)
    series.col(1 + i) = legendre::interpolate(entries.col(i));
  return series;
}

}  // namespace rachford
