#include "engines/elements/norm_limits.hpp"

#include <algorithm>
#include <cmath>

#include "engines/elements/turned_cones.hpp"
#include "model/terms/norm_term.hpp"

namespace rachford {
namespace {

/// The multiplier of a cone that holds at one time, or its i-th entry.
template <typename AnyWitness>
auto& point_mass(AnyWitness& witness, const LimitOrigin& origin, Index i) {
  if (origin.kind == LimitOrigin::point) return witness.point_multipliers[origin.row + i];
  return witness.atoms.values[origin.element * witness.atoms.columns + 2 * (origin.row + i) +
                              origin.stage - origin.element];
}

bool is_at_one_time(const LimitOrigin& origin) {
  return origin.kind == LimitOrigin::point || origin.term < 0;
}

}  // namespace

NormLimits::NormLimits(const ProgramTerms& terms, Transcription& transcription)
    : model_(terms.model), elements_(terms.elements), cost_scale_(terms.scales.cost) {
  for (std::size_t j = 0; j < model_.norms().size(); ++j) {
    const QuadraticModel::Label& norm = model_.norms()[j];
    for (Index k = 0; k < std::ssize(elements_) && !norm.is_point; ++k) {
      if (terms.working(2 * norm.place + 1, k) && std::isfinite(elements_[k].upper(0, norm.place)))
        hold_on(terms, transcription, k, j);
    }
    if (!norm.is_point) continue;
    Matrix weights(1 + norm.entries, model_.states());
    Vector bounds(weights.rows());
    double size = 0;
    for (Index i = 0; i <= norm.entries; ++i) {
      const PointRow& row = model_.points()[norm.place + i];
      weights.row(i) = row.weights;
      bounds[i] = row.upper;
      size = std::max(size, row.weights.cwiseAbs().dot(terms.scales.states) +
                                (i > 0 ? std::abs(row.upper) : 0));
    }
    bounds[0] += shift_of(terms.shifts, true, norm.place, 1);
    hold_at(terms, transcription, weights, bounds,
            {LimitOrigin::point, transcription.knot_at(model_.points()[norm.place].elapsed), -1,
             norm.place, 0, size > 0 ? size : 1});
  }
}

void NormLimits::add(const ProgramTerms& terms, Index row, const Eigen::Ref<const Vector>& bounds,
                     const LimitOrigin& origin) {
  limits_.push_back({row, bounds.size(), terms.scales.penalty});
  origins_.push_back(origin);
  bounds_.insert(bounds_.end(), bounds.begin(), bounds.end());
}

void NormLimits::hold_at(const ProgramTerms& terms, Transcription& transcription,
                         const Matrix& weights, const Vector& bounds, const LimitOrigin& origin) {
  if (!(bounds[0] < far_limit * origin.size) ||
      transcription.is_fixed(origin.stage, weights.cwiseAbs().colwise().sum()))
    return;
  has_open_side_ = has_open_side_ || peak(weights.row(0)) > 0;
  const Index first = transcription.add_state_row(origin.stage, weights.row(0) / origin.size).row;
  for (Index i = 1; i < weights.rows(); ++i)
    transcription.add_state_row(origin.stage, weights.row(i) / origin.size);
  add(terms, first, bounds / origin.size, origin);
}

void NormLimits::hold_on(const ProgramTerms& terms, Transcription& transcription, Index k,
                         std::size_t j) {
  const Element& element = elements_[k];
  const QuadraticModel::Label& norm = model_.norms()[j];
  const Index head = norm.place, count = 1 + norm.entries, width = element.maps->rows.cols();
  const double size = size_of_norm(terms.scales, element, norm);
  if (!(element.upper(0, head) < far_limit * size)) return;
  has_open_side_ = has_open_side_ || peak(element.maps->weights.row(head)) > 0;
  const TurnedCone cone(model_, element, j, terms.hold);
  const Functionals* held = cone.averages();
  Vector bounds = cone.bounds();
  bounds[0] += shift_of(terms.shifts, false, head, 1);
  if (cone.count() > 0) {
    Matrix series(count * state_terms, width + 1);
    series << element.maps->rows.middleRows(head * state_terms, series.rows()),
        element.vectors->rows.segment(head * state_terms, series.rows()) - bounds;
    const Matrix rows = cone(series) / size;
    Vector constants = rows.col(width);
    const Index first = transcription.add_rows(k, rows.leftCols(width), constants).row;
    groups_.push_back({limits_.size(), j, cone.count(), element.turn(j)});
    for (Index i = 0; i < cone.count(); ++i) {
      add(terms, first + i * count, -constants.segment(i * count, count),
          {LimitOrigin::functional, k, k, head, i, size, held});
    }
  }
  if (held == nullptr || held->matrix.rows() == held->count) return;
  // A knot's value is held from the left, and from the right too where a row may jump.
  bool continues = k > 0 && terms.working(2 * head + 1, k - 1);
  for (Index i = 0; i < count; ++i) continues = continues && is_continuous(terms, k, head + i);
  for (Index side = continues ? 1 : 0; side < 2; ++side) {
    Matrix weights(count, model_.states());
    for (Index i = 0; i < count; ++i)
      weights.row(i) =
          state_weights(model_, element, head + i, side == 0 ? element.begin : element.end);
    hold_at(terms, transcription, weights,
            held->matrix.row(held->count + side)
                .lazyProduct(Matrix::Map(bounds.data(), state_terms, count)),
            {LimitOrigin::functional, k + side, k, head, -1, size, held});
  }
}

void NormLimits::place(const Transcription& transcription) {
  double widest = 0;
  for (const Element& element : elements_) widest = std::max(widest, element.width());
  for (std::size_t i = 0; i < limits_.size(); ++i) {
    const LimitOrigin& origin = origins_[i];
    limits_[i].row = transcription.row_at({origin.stage, limits_[i].row});
    if (origin.element >= 0)
      limits_[i].share = std::sqrt(elements_[origin.element].width() / widest);
  }
  cones_.emplace(limits_, Vector::Map(bounds_.data(), std::ssize(bounds_)));
}

Vector NormLimits::multipliers_of(const Witness& witness) const {
  Vector found(bounds_.size());
  double* next = found.data();
  auto group = groups_.begin();
  for (std::size_t i = 0; i < limits_.size();) {
    const LimitOrigin& origin = origins_[i];
    const Index size = limits_[i].size, k = origin.element;
    const double units = origin.size / cost_scale_;
    if (is_at_one_time(origin)) {
      for (Index l = 0; l < size; ++l) *next++ = units * point_mass(witness, origin, l);
      ++i;
      continue;
    }
    const Matrix& weights = origin.held != nullptr ? origin.held->from_density
                                                   : product_means(group->count, control_terms);
    auto masses = Matrix::Map(next, size, group->count);
    masses = elements_[k].width() *
             weights.lazyProduct(density_in(group->turn, witness, k, model_.norms()[group->norm]))
                 .transpose();
    // An inner program's first and last cones are the element's ends.
    for (Index side = 0; side < 2 && origin.held == nullptr; ++side) {
      Matrix atom(1, size);
      for (Index l = 0; l < size; ++l) atom(l) = witness.atoms(k, 2 * (origin.row + l) + side);
      if (group->turn.size() > 0 && atom(0) > 0) {
        const legendre::Polynomial basis = legendre::basis_at(side == 0 ? -1 : 1);
        apply_turn(Matrix(basis.head(group->turn.rows()).transpose().lazyProduct(group->turn)),
                   atom);
      }
      masses.col(side * (group->count - 1)) += atom.transpose();
    }
    masses *= units;
    next += masses.size();
    i += group++->count;
  }
  return found;
}

void NormLimits::add_dual(double trace, Witness& witness) const {
  for (Index i = 0; i < std::ssize(limits_); ++i) {
    const LimitOrigin& origin = origins_[i];
    const auto multiplier = cones_->multiplier(i);
    for (Index l = 0; l < multiplier.size() && multiplier[0] > trace; ++l) {
      const double mass = multiplier[l] * cost_scale_ / origin.size;
      if (is_at_one_time(origin)) {
        point_mass(witness, origin, l) = mass;
      } else {
        Vector::Map(&witness.densities(origin.element, (origin.row + l) * control_terms),
                    control_terms) +=
            mass / elements_[origin.element].width() * origin.held->to_density.col(origin.term);
      }
    }
  }
  const std::size_t columns = model_.rows() * turn_terms;
  for (const Group& group : groups_) {
    if (group.turn.size() == 0) continue;
    if (witness.turns.values.empty())
      witness.turns = {columns, std::vector<double>(elements_.size() * columns)};
    const LimitOrigin& origin = origins_[group.first];
    Matrix::Map(&witness.turns(origin.element, (origin.row + 1) * turn_terms), turn_terms,
                group.turn.cols())
        .topRows(group.turn.rows()) = group.turn;
  }
}

}  // namespace rachford
