#include "certificate/general/gap.hpp"

#include <cmath>

#include "certificate/general/control_gap.hpp"
#include "certificate/general/coupled_gap.hpp"
#include "certificate/general/norms.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

/// ½ ‖x − x̂‖²_Q, where no cross term ties it to the controls.
void add_states(const ElementTrajectory& trajectory, Gap& gap) {
  const QuadraticModel& model = trajectory.model();
  const Index n = model.states(), last = trajectory.elements();
  Nodes apart(legendre::terms, n), pull(legendre::terms, n);
  Vector sums(model.parts());
  for (const Span& span : trajectory.spans()) {
    if (model.has_cross_term()) break;
    apart = span.z.leftCols(n) - span.dual.leftCols(n);
    pull.setZero();
    trajectory.terms_on(span).h.add_product(apart, pull);
    sums.setZero();
    for (Index i = 0; i < n; ++i)
      sums[model.part_of(i)] += mean_of(apart.col(i).cwiseProduct(pull.col(i)));
    gap.indicators.col(span.element) += span.width() / 2 * sums.cwiseAbs();
  }
  const Vector away = trajectory.starts.col(last) - trajectory.dual_end(),
               pulled = model.terminal().h * away;
  sums.setZero();
  for (Index i = 0; i < n; ++i) sums[model.part_of(i)] += away[i] * pulled[i];
  gap.indicators.col(last - 1) += sums.cwiseAbs() / 2;
}

/// ∫ slack d|η|. A norm adds ∫ ‖y‖ dη₀ − y · dη.
void add_rows(const ElementTrajectory& trajectory, const Adjoint& adjoint, Gap& gap) {
  const QuadraticModel& model = trajectory.model();
  for (const Span& span : trajectory.spans()) {
    for (const QuadraticModel::Label& row : model.labels()) {
      const Index r = row.place;
      if (row.is_point) continue;
      for (const double sign : {-1, 1}) {
        const Polynomial density = trajectory.density_on(span, r, sign);
        if (density.maxCoeff() == 0) continue;
        const Polynomial slack = (sign > 0 ? span.upper : span.lower).col(r) - span.rows.col(r);
        gap.indicators(model.part_of_row(r), span.element) +=
            span.width() * mean_of(density.cwiseProduct(slack.cwiseAbs()));
        if (row.entries == 0 || !slack.allFinite()) continue;
        const Nodes y = entries_on(span, r + 1, row.entries);
        gap.indicators(model.part_of_row(r), span.element) +=
            span.width() *
            std::abs(mean_of(
                density.cwiseProduct(y.rowwise().norm()) -
                y.cwiseProduct(span.densities.middleCols(r + 1, row.entries)).rowwise().sum()));
      }
    }
  }
  for (const Atom& atom : adjoint.atoms) {
    if (atom.is_entry) continue;
    for (const Index k :
         {std::max<Index>(atom.knot - 1, 0), std::min(atom.knot, trajectory.elements() - 1)})
      gap.indicators(atom.part, k) +=
          (std::abs(atom.mass * (atom.bound - atom.value)) + atom.misalignment) / 2;
  }
}

}  // namespace

Gap duality_gap(ElementTrajectory& trajectory, const Adjoint& adjoint, const Cost& cost) {
  const QuadraticModel& model = trajectory.model();
  Gap gap{Matrix::Zero(model.parts(), trajectory.elements()),
          Matrix::Zero(model.states(), trajectory.elements()),
          std::vector<std::string>(model.parts())};
  add_states(trajectory, gap);
  add_rows(trajectory, adjoint, gap);
  ControlGaps controls(trajectory, cost);
  if (model.has_cross_term() || model.couples_controls())
    add_coupled_gap(trajectory, controls, gap);
  for (Index i = 0; i < model.controls(); ++i) {
    if (!model.is_coupled(i)) controls.add_separable(i, gap);
  }
  return gap;
}

}  // namespace rachford
