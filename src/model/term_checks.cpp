#include "model/term_checks.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/factor.hpp"
#include "model/convexity.hpp"
#include "model/validate.hpp"
#include "rachford/error.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

/// The least eigenvalue of the weight on the controls and on the states that it ties to them, once
/// its diagonal is 1.
double least_curvature(const QuadraticModel& model, const Matrix& h) {
  if (!model.has_cross_term() && !model.couples_controls()) return 1;
  std::vector<Index> entries;
  for (Index i = model.has_cross_term() ? 0 : model.states(); i < h.rows(); ++i) {
    if (h(i, i) > 0) entries.push_back(i);
  }
  return entries.empty() ? 1 : std::max(symmetric_root(h(entries, entries)).least, 0.0);
}

/// The fit of a weight that touches 0 may dip below it, so the user's own functions have the last
/// word.
void require_convex_fit(const QuadraticModel& model, const Matrix& h,
                        const std::vector<std::string>& names, double t) {
  try {
    require_convex(h, model.states(), names, t);
  } catch (const InputError&) {
    if (std::isnan(t)) throw;
    require_convex(model.unfitted(h, t), model.states(), names, t);
  }
}

/// Marks the controls that a singular R leaves free to jump: all of them, unless only its zero rows
/// make it singular.
void mark_jumping(const Matrix& r, std::vector<bool>& jumping) {
  std::vector<Index> weighted;
  for (Index i = 0; i < r.rows(); ++i) {
    if (r(i, i) > 0) weighted.push_back(i);
  }
  if (is_singular(r(weighted, weighted))) jumping.assign(jumping.size(), true);
}

}  // namespace

double check_terms(const QuadraticModel& model, const std::vector<Inequality>& rows,
                   const std::vector<std::string>& names, std::vector<bool>& jumping) {
  double convexity = 1;
  const Index m = model.controls();
  const Model& plant = model.plant();
  Coefficients data = plant.constants();
  RunningTerms terms = model.constants();
  Matrix checked;
  std::vector<double> places{-1, 1};
  places.insert(places.begin() + 1, legendre::tables().nodes.begin(),
                legendre::tables().nodes.end());
  for (const Cell& cell : plant.cells()) {
    pulse();
    for (const double xi : places) {
      const double elapsed = cell.begin + (1 + xi) / 2 * (cell.end - cell.begin);
      const double t = plant.is_time_varying() ? plant.t0() + elapsed : not_a_number;
      model.evaluate(cell, elapsed, data, terms);
      if (checked.size() == 0 || checked != terms.h) {
        require_convex_fit(model, checked = terms.h, names, t);
        mark_jumping(terms.h.bottomRightCorner(m, m), jumping);
        convexity = std::min(convexity, least_curvature(model, terms.h));
      }
      for (std::size_t k = 0; k < rows.size(); ++k) {
        const QuadraticModel::Label& label = model.labels()[k];
        if (!label.is_point)
          require_uncrossed(rows[k], terms.lower[label.place], terms.upper[label.place], t);
      }
      if (!Model::varies_in(cell)) break;
    }
  }
  return convexity;
}

}  // namespace rachford
