#include "engines/elements/give.hpp"

#include "certificate/general/violation.hpp"
#include "engines/elements/fixed_conflict.hpp"
#include "engines/elements/scaling.hpp"

namespace rachford {

Give give_of(const QuadraticModel& model) {
  const Index n = model.states(), m = model.controls();
  Matrix for_start = Matrix::Zero(2, model.rows()), for_origin = for_start;
  const Vector start = fixed_start(model), origin = model.plant().origin().cwiseAbs();
  Coefficients plant = model.plant().constants();
  RunningTerms at = model.constants();
  model.evaluate(model.cell_at(0), 0, plant, at);
  for (Index r = m; r < model.rows(); ++r) {
    if (!model.is_scalar(r) || peak(at.weights.row(r).tail(m)) > 0) continue;
    const Vector weights = at.weights.row(r).head(n);
    const double value = (weights.array() == 0).select(0, weights.cwiseProduct(start)).sum();
    for_start.col(r) << std::fmax(at.lower[r] - value, 0), std::fmax(value - at.upper[r], 0);
    for_origin.col(r).setConstant(data_rounding / 2 * weights.cwiseAbs().dot(origin));
  }
  if (peak(for_start) > 0) {
    // No answer is known yet, so the sizes that the data suggest choose what is worth trying.
    const Vector sizes = Scaler(model, Mesh(model).elements()).scales().rows +
                         at.weights.leftCols(n).cwiseAbs() * origin;
    if (!(for_start.colwise().maxCoeff().transpose().array() <= row_give * sizes.array()).all())
      for_start.setZero();
  }
  return {for_start, for_origin};
}

}  // namespace rachford
