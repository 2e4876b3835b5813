#include "analysis/settling.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {

void settle_states(const Examination& examination, Solution& solution) {
  const ElementTrajectory& trajectory = *examination.trajectory;
  const QuadraticModel& model = trajectory.model();
  const Vector& origin = model.plant().origin();
  const Vector noise = transition_error * trajectory.highest;
  for (std::size_t k = 0; k < solution.x.rows(); ++k) {
    for (std::size_t i = 0; i < solution.x.columns; ++i) {
      if (std::abs(solution.x(k, i)) <= noise[static_cast<Index>(i)]) solution.x(k, i) = 0;
    }
    const double elapsed = solution.t[k] - model.plant().t0();
    const RunningTerms& at = trajectory.terms_at(model.cell_at(elapsed), elapsed);
    for (Index r = model.controls(); r < model.rows(); ++r) {
      Index i = 0;
      at.weights.row(r).cwiseAbs().maxCoeff(&i);
      if (i >= model.layout().states || !model.is_scalar(r) ||
          (at.weights.row(r).array() != 0).count() != 1)
        continue;
      double& x = solution.x(k, i);
      const double weight = at.weights(r, i),
                   allowed = row_give * examination.violation.row_sizes[r] / std::abs(weight);
      for (const auto& [bound, sign] : {std::pair{at.lower[r], -1.0}, {at.upper[r], 1.0}}) {
        const double level = bound / weight + origin[i],
                     excess = (weight > 0 ? sign : -sign) * (x - level);
        if (excess >= -noise[i] && excess <= allowed) x = level;
      }
    }
  }
}

}  // namespace rachford
