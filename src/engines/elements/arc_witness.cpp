// The part of an ArcSweep that turns its multipliers into a witness.
#include <algorithm>
#include <utility>

#include "algebra/bernstein.hpp"
#include "engines/elements/arc_solve.hpp"

namespace rachford {
namespace {

/// The weights on x in a row's derivative of this order, for a plant and a row that stay constant.
Vector state_weights(const QuadraticModel& model, const Element& element, Index row, int order) {
  Vector weights = element.maps->weights.row(row).head(model.states());
  if (order == 0) return weights;
  const Vector scale = model.plant().to_user().diagonal();
  Coefficients plant = model.plant().constants();
  const double middle = element.elapsed_at(0);
  model.plant().evaluate(model.cell_at(middle), model.cell_at(middle).end - middle, plant);
  for (; order > 0; --order)
    weights = (plant.a().transpose() * weights.cwiseProduct(scale)).cwiseQuotient(scale);
  return weights;
}

}  // namespace

/// The rows' own multipliers, from those of their derivatives. By parts, ∫ ν y' dt is [ν y] − ∫
/// ν' y dt, and ∫ ν y'' dt is [ν y' − ν' y] + ∫ ν'' y dt. The terms at an element's end move its
/// costate.
void ArcSweep::add_arc(std::size_t index, Witness& witness) const {
  const Contact& arc = active_.arcs[index];
  const auto [first, end] = solution_.places[index];
  const double unit = arc.sign * scales_.cost / scales_.rows[arc.row];
  double atom = arc.order > 0 ? solution_.touch_multipliers[static_cast<Index>(index)] : 0;
  for (Index k = first; k < end; ++k) {
    const double rate = 2 / elements_[k].width();
    RowSeries density = series_of(solution_.arc_multipliers[index], 0, k - first),
              mass = RowSeries::Zero();
    for (int order = 0; order < arc.order; ++order) {
      mass = std::exchange(density, -rate * differentiation() * density);
      Vector::Map(&witness.p(k, 0), model_.states()) -=
          unit * at_knot(true).dot(mass) *
          state_weights(model_, elements_[k], arc.row, arc.order - 1 - order);
    }
    ControlSeries::Map(&witness.densities(k, arc.row * control_terms)) =
        unit *
        (bernstein::from_legendre(control_terms) * density.head<control_terms>()).cwiseMax(0);
    witness.atoms(k, 2 * arc.row) += unit * (atom - at_knot(false).dot(mass));
    atom = at_knot(true).dot(mass);
  }
  witness.atoms(end - 1, 2 * arc.row + 1) += unit * atom;
}

/// An atom of the wrong sign goes to its twin across the knot, or to the conditions that fix the
/// row there. What is left is the polynomials' error.
void ArcSweep::mend_atom(const Contact& arc, Index knot, Witness& witness) const {
  const Index count = std::ssize(elements_);
  double none = 0;
  double& before = knot > 0 ? witness.atoms(knot - 1, 2 * arc.row + 1) : none;
  double& after = knot < count ? witness.atoms(knot, 2 * arc.row) : none;
  if (arc.sign * before >= 0 && arc.sign * after >= 0) return;
  double& kept = arc.sign * before > arc.sign * after ? before : after;
  const double sum = std::exchange(before, 0) + std::exchange(after, 0);
  if (arc.sign * sum > 0) {
    kept = sum;
  } else {
    transcription_.absorb(
        knot, sum * state_weights(model_, elements_[std::min(knot, count - 1)], arc.row, 0),
        witness);
  }
}

Witness ArcSweep::witness() const {
  const OcpQp& qp = transcription_.qp();
  Vector on_rows = Vector::Zero(qp.rows());
  for (Index i = 0; i < std::ssize(rows_); ++i)
    on_rows[transcription_.row_at(rows_[i].place)] = multipliers_[i];
  QpResiduals residuals(qp);
  residuals.evaluate(qp, *point_, on_rows);
  Witness witness = transcription_.primal(solution_.expansion);
  transcription_.add_dual(solution_.expansion, *point_, residuals.gradient,
                          multipliers_.head(std::ssize(transcription_.equations())), witness);
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    Matrix::Map(&witness.densities(k, 0), control_terms, model_.controls()) =
        bernstein::from_legendre(control_terms) *
        Matrix::Map(&solution_.densities(0, k), control_terms, model_.controls());
  }
  for (std::size_t j = 0; j < active_.arcs.size(); ++j) {
    const Contact& arc = active_.arcs[j];
    const auto [knot, end] = solution_.places[j];
    if (knot < end) add_arc(j, witness);
    if (!arc.is_touch()) continue;
    const Index at_end = is_at_end(arc, knot) ? 1 : 0;
    witness.atoms(knot - at_end, 2 * arc.row + at_end) +=
        arc.sign * solution_.touch_multipliers[static_cast<Index>(j)] * scales_.cost /
        scales_.rows[arc.row];
  }
  for (std::size_t j = 0; j < active_.arcs.size(); ++j) {
    for (Index knot = solution_.places[j].first; knot <= solution_.places[j].second; ++knot)
      mend_atom(active_.arcs[j], knot, witness);
  }
  for (std::size_t j = 0; j < active_.point_signs.size(); ++j) {
    witness.point_multipliers[j] = active_.point_signs[j] *
                                   solution_.point_multipliers[static_cast<Index>(j)] *
                                   scales_.cost / size_of(model_.points()[j]);
  }
  return witness;
}

}  // namespace rachford
