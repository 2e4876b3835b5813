// Between the variables of a Transcription and the trajectories that they stand for.
#include <algorithm>
#include <utility>

#include "algebra/bernstein.hpp"
#include "engines/elements/transcription.hpp"

namespace rachford {
namespace {

Series zeros(std::size_t rows, Index columns) {
  return {static_cast<std::size_t>(columns), std::vector<double>(rows * columns)};
}

auto row_of(Series& series, Index row) {
  return Vector::Map(series.values.data() + row * series.columns,
                     static_cast<Index>(series.columns));
}

}  // namespace

void Transcription::variables(Index element, const Vector& z, Vector& values) const {
  const Element& at = elements_[element];
  const Index terms = at.terms();
  Index next = qp_->stage(element).first_variable;
  values.resize(model_.controls() * terms + n_);
  for (Index i = 0; i < model_.controls(); ++i) {
    auto control = values.segment(i * terms, terms);
    if (const auto level = at.held(i)) {
      control = level->head(terms);
    } else {
      control = z.segment(std::exchange(next, next + terms), terms);
    }
  }
  values.tail(n_) = z.segment(next, n_);
}

Expansion Transcription::expand(const Vector& z) const {
  const Index count = std::ssize(elements_), m = model_.controls();
  Expansion found{Matrix::Zero(m * control_terms, count), Matrix(n_ * state_terms, count),
                  Matrix(model_.rows() * state_terms, count), Matrix(n_, count + 1)};
  Vector values;
  for (Index k = 0; k < count; ++k) {
    const Element& element = elements_[k];
    const Index terms = element.terms(), outputs = (model_.rows() - m) * state_terms;
    variables(k, z, values);
    found.rows.col(k) = element.vectors->rows;
    for (Index i = 0; i < m; ++i) {
      found.rows.col(k).segment(i * state_terms, terms) = found.controls.col(k).segment(
          i * control_terms, terms) = values.segment(i * terms, terms);
    }
    found.rows.col(k).tail(outputs).noalias() += element.maps->rows.bottomRows(outputs) * values;
    found.states.col(k) = element.vectors->states;
    found.states.col(k).noalias() += element.maps->states * values;
  }
  for (Index k = 0; k <= count; ++k) found.knots.col(k) = state_at(k, z);
  return found;
}

std::pair<double, double> Transcription::cost(const Vector& z) const {
  const TerminalCost& terminal = model_.terminal();
  const Vector end = state_at(qp_->size() - 1, z);
  double quadratic = (end - terminal.reference).dot(terminal.h * (end - terminal.reference)) / 2;
  double price = terminal.price.dot(end);
  Vector values, misfit;
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    const ElementVectors& vectors = *elements_[k].vectors;
    variables(k, z, values);
    price += vectors.price.dot(values) + vectors.paid;
    if (vectors.misfit.size() == 0) continue;
    misfit = vectors.misfit;
    misfit.noalias() += elements_[k].maps->root * values;
    quadratic += misfit.squaredNorm() / 2 + vectors.rest;
  }
  return {quadratic, price};
}

QpPoint Transcription::point_of(const Witness& witness) const {
  QpPoint point(*qp_);
  const auto state = [&](Index knot) { return Vector::Map(&witness.x.values[knot * n_], n_); };
  const Vector carried = carriers_ * state(0);
  for (Index k = 0; k < qp_->size(); ++k) {
    auto z = qp_->of(k, point.z);
    z.tail(qp_->states()) << state(k), carried;
    for (Index i = 0, first = 0; i < model_.controls() && k + 1 < qp_->size(); ++i) {
      const Index terms = elements_[k].terms();
      if (elements_[k].held(i)) continue;
      z.segment(std::exchange(first, first + terms), terms) =
          Vector::Map(&witness.u.values[k * witness.u.columns + i * control_terms], terms);
    }
  }
  for (const Fixed& fixed : fixed_)
    point.z[qp_->stage(0).controls + fixed.state] = qp_->start[fixed.state];
  return point;
}

Witness Transcription::primal(const Expansion& expansion) const {
  std::vector<double> knots{0};
  for (const Element& element : elements_) knots.push_back(element.end);
  return primal(expansion, knots);
}

Witness Transcription::primal(const Expansion& expansion, const std::vector<double>& knots) const {
  const std::size_t count = knots.size() - 1;
  const Index controls = model_.controls() * control_terms;
  Witness witness{Claim::optimal,
                  knots,
                  zeros(count + 1, n_),
                  zeros(count, n_),
                  std::vector<double>(model_.conditions().count()),
                  zeros(count, controls),
                  zeros(count, n_ * state_terms),
                  zeros(count, controls),
                  zeros(count, model_.rows() * control_terms),
                  zeros(count, 2 * model_.rows()),
                  std::vector<double>(model_.points().size())};
  Index part = 0;
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    const Element& element = elements_[k];
    const auto xi_at = [&](Index knot) {
      return 2 * (knots[knot] - element.begin) / element.width() - 1;
    };
    for (; knots[part] < element.end; ++part) {
      row_of(witness.x, part) = expansion.knots.col(k);
      row_of(witness.u, part) = expansion.controls.col(k);
      if (knots[part] > element.begin) {
        row_of(witness.x, part) =
            Matrix::Map(&expansion.states(0, k), state_terms, n_).transpose() *
            Vector(legendre::basis_at(xi_at(part)).head(state_terms));
      } else if (knots[part + 1] == element.end) {
        continue;
      }
      const legendre::Square basis = legendre::basis_on(xi_at(part), xi_at(part + 1));
      for (Index i = 0; i < model_.controls(); ++i) {
        auto series = row_of(witness.u, part).segment(i * control_terms, control_terms).data();
        Vector::Map(series, control_terms) =
            legendre::interpolate(legendre::combine(basis, series, control_terms))
                .head(control_terms);
      }
    }
  }
  row_of(witness.x, part) = expansion.knots.rightCols(1);
  return witness;
}

void Transcription::add_dual(const Expansion& expansion, const QpPoint& point,
                             const Vector& gradient, const Vector& multipliers,
                             Witness& witness) const {
  const Index count = std::ssize(elements_);
  Matrix::Map(witness.dual_u.values.data(), expansion.controls.rows(), count) = expansion.controls;
  Matrix::Map(witness.dual_x.values.data(), expansion.states.rows(), count) = expansion.states;
  Matrix::Map(witness.p.values.data(), n_, count) =
      -point.costates.topRightCorner(n_, count) / factor_;
  for (Index i = 0; i < multipliers.size(); ++i) {
    const Equation& equation = equations_[i];
    if (equation.condition >= 0)
      witness.multipliers[equation.condition] = -multipliers[i] / equation.size / factor_;
  }
  for (const auto& [state, condition, weight] : fixed_)
    witness.multipliers[condition] = gradient[qp_->stage(0).controls + state] / weight / factor_;
}

void Transcription::add_held_multipliers(const Vector& z, Witness& witness) const {
  Vector values, gradient;
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    const Element& element = elements_[k];
    if (element.levels.empty()) continue;
    const ElementMaps& maps = *element.maps;
    const auto density = [&](Index r) {
      return row_of(witness.densities, k).segment<control_terms>(r * control_terms);
    };
    variables(k, z, values);
    gradient = element.vectors->price - maps.end.transpose() * row_of(witness.p, k);
    if (maps.root.size() > 0)
      gradient += maps.root.transpose() * (maps.root * values + element.vectors->misfit);
    for (Index r = model_.controls(); r < model_.rows(); ++r) {
      if (peak(density(r)) == 0) continue;
      gradient += maps.rows.middleRows<control_terms>(r * state_terms).transpose() *
                  (element.width() * bernstein::to_legendre(control_terms) * density(r));
    }
    for (Index i = 0; i < model_.controls(); ++i) {
      if (element.levels[i] == Level::free) continue;
      density(i) = bernstein::from_legendre(control_terms)
                       .lazyProduct(gradient.segment<control_terms>(i * control_terms)) /
                   -element.width();
    }
  }
}

}  // namespace rachford
