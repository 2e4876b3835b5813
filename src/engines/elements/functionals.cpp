#include "engines/elements/functionals.hpp"

#include "algebra/bernstein.hpp"

namespace rachford {
namespace {

/// A row without u gets fewer averages than the control has terms, or they could not all be met.
constexpr int state_averages = 6;

/// From a density's Bernstein coefficients to its first Legendre ones.
Matrix density_series(int terms) {
  Matrix series = Matrix::Zero(state_terms, control_terms);
  series.topRows(control_terms) = bernstein::to_legendre(control_terms);
  return series.topRows(terms);
}

Functionals coefficients(int terms) {
  Functionals found{Matrix::Zero(terms, state_terms),
                    terms,
                    bernstein::to_legendre(terms).transpose() * density_series(terms),
                    {}};
  found.matrix.leftCols(terms) = bernstein::from_legendre(terms);
  return found;
}

Functionals averages(int terms, bool with_ends) {
  Functionals found{
      Matrix::Zero(terms + (with_ends ? 2 : 0), state_terms), terms, Matrix(0, control_terms), {}};
  if (terms > 0) {
    found.matrix.topLeftCorner(terms, terms) = terms * bernstein::to_legendre(terms).transpose();
    found.from_density = bernstein::from_legendre(terms) * density_series(terms) / terms;
    found.to_density = terms * bernstein::elevation(terms, control_terms);
  }
  if (with_ends) {
    found.matrix.row(terms) = legendre::basis_at(-1).head(state_terms);
    found.matrix.row(terms + 1) = legendre::basis_at(1).head(state_terms);
  }
  return found;
}

bool is_linear_in_time(const Element& element, Index row) {
  constexpr int curved = state_terms - 2;
  return peak(element.maps->rows.middleRows<curved>(row * state_terms + 2)) == 0 &&
         peak(element.vectors->rows.segment<curved>(row * state_terms + 2)) == 0;
}

}  // namespace

const Functionals& control_functionals(const Element& element, Hold hold) {
  static const Functionals inner = coefficients(control_terms),
                           outer = averages(control_terms, false), level = averages(1, false);
  return element.terms() == 1 ? level : hold == Hold::inner ? inner : outer;
}

const Functionals& functionals(const QuadraticModel& model, const Element& element, Index row,
                               Hold hold) {
  static const Functionals of_any = coefficients(state_terms), of_line = coefficients(2),
                           without_control = averages(state_averages, true),
                           at_ends = averages(0, true);
  const auto weights = element.maps->weights.row(row);
  if (hold != Hold::inner) {
    if (row < model.controls() || peak(weights.tail(model.controls())) > 0)
      return control_functionals(element, hold);
    return element.terms() == 1 ? at_ends : without_control;
  }
  const auto is_level = [&](const Matrix& series) {
    return (series.col(row).tail<legendre::terms - 1>().array() == 0).all();
  };
  if (!is_level(element.lower) || !is_level(element.upper)) return of_any;
  if (row < model.controls() || (!element.maps->varies && peak(weights.head(model.states())) == 0))
    return control_functionals(element, hold);
  return element.terms() == 1 && is_linear_in_time(element, row) ? of_line : of_any;
}

}  // namespace rachford
