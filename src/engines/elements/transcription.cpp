#include "engines/elements/transcription.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "algebra/factor.hpp"

namespace rachford {

Transcription::Transcription(const QuadraticModel& model, const std::vector<Element>& elements,
                             double factor, const Vector& state_sizes)
    : model_(model),
      elements_(elements),
      factor_(factor),
      n_(model.states()),
      stages_(elements.size() + 1) {
  for (std::size_t k = 0; k < elements.size(); ++k) {
    const std::vector<Level>& levels = elements[k].levels;
    stages_[k].controls =
        elements[k].terms() *
        (levels.empty() ? model.controls() : std::ranges::count(levels, Level::free));
  }
  add_conditions(state_sizes);
}

void Transcription::add_conditions(const Vector& state_sizes) {
  const Conditions& conditions = model_.conditions();
  Vector sizes = conditions.e.cwiseAbs();
  for (const Conditions::Block& block : conditions.blocks)
    sizes(block.rows) += magnitudes(block.weights) * state_sizes;
  carriers_.resize(std::ssize(conditions.blocks.front().rows) - std::ssize(conditions.own_rows(0)),
                   n_);
  state_sizes_.resize(n_ + carriers_.rows());
  state_sizes_.head(n_) = state_sizes;
  std::vector<bool> starts_fixed(n_);
  std::vector<Index> carrier(conditions.count(), -1);
  Index carriers = 0;
  for (std::size_t b = 0; b < conditions.blocks.size(); ++b) {
    const Conditions::Block& block = conditions.blocks[b];
    const std::vector<Index> own = conditions.own_rows(b);
    for (Index i = 0; i < block.weights.rows(); ++i) {
      const Index row = block.rows[i];
      Vector weights = Vector::Zero(state_sizes_.size());
      weights.head(n_) = block.weights.row(i);
      const bool shared = std::ranges::find(own, i) == own.end();
      Index state = 0;
      weights.cwiseAbs().maxCoeff(&state);
      const bool alone = !shared && (weights.array() != 0).count() == 1;
      if (alone)
        pinned_.try_emplace({knot_at(block.elapsed), state}, Fixed{state, row, weights[state]});
      if (b == 0 && alone && !starts_fixed[state]) {
        starts_fixed[state] = true;
        fixed_.push_back({state, row, weights[state]});
        continue;
      }
      const bool tie = shared && b == 0;
      if (tie) {
        carriers_.row(carriers) = weights.head(n_);
        state_sizes_[carrier[row] = n_ + carriers++] = sizes[row];
      }
      if (shared) weights[carrier[row]] = tie ? -1 : 1;
      equations_.push_back({add_state_row(knot_at(block.elapsed), weights / sizes[row]),
                            tie ? 0 : conditions.e[row] / sizes[row], sizes[row], tie ? -1 : row});
    }
  }
}

void Transcription::drop_held(Index element, Matrix& map, Eigen::Ref<Vector> constants) const {
  const Element& at = elements_[element];
  if (at.levels.empty() || map.rows() == 0) return;
  const Index terms = at.terms();
  Index count = 0;
  for (Index i = 0; i < model_.controls(); ++i) {
    if (const auto level = at.held(i)) {
      constants += map.middleCols(i * terms, terms).lazyProduct(level->head(terms));
    } else {
      map.middleCols(std::exchange(count, count + terms), terms) = map.middleCols(i * terms, terms);
    }
  }
  map.middleCols(count, n_) = Matrix(map.rightCols(n_));
  map.conservativeResize(Eigen::NoChange, count + n_);
}

Transcription::Place Transcription::add_rows(Index element, Matrix weights,
                                             Eigen::Ref<Vector> constants) {
  drop_held(element, weights, constants);
  const Place place{element, stages_[element].rows};
  stages_[element].rows += weights.rows();
  blocks_.push_back({place, 0, std::move(weights)});
  return place;
}

Transcription::Place Transcription::add_state_row(Index knot, const Vector& weights) {
  const Place place{knot, stages_[knot].rows++};
  blocks_.push_back({place, stages_[knot].controls, weights.transpose()});
  return place;
}

void Transcription::fill_stage(Index k, const Vector& control_sizes, Objective objective) {
  // A weight on a control's square that damps the steps of a linear program without slowing them.
  constexpr double damping = 1e-9;
  const Element& element = elements_[k];
  const ElementVectors& vectors = *element.vectors;
  const Index m = stages_[k].controls, terms = element.terms();
  Matrix end = element.maps->end, root = std::sqrt(factor_) * element.maps->root;
  Matrix price = factor_ * vectors.price.transpose();
  Vector misfit = std::sqrt(factor_) * vectors.misfit;
  auto drift = qp_->drifts.col(k).head(n_);
  drift = vectors.end;
  Eigen::Matrix<double, 1, 1> paid{0.0};
  drop_held(k, end, drift);
  drop_held(k, root, misfit);
  drop_held(k, price, paid);
  qp_->transition(k).rightCols(qp_->states()).setIdentity();
  qp_->transition(k).topLeftCorner(n_, m + n_) = end;
  qp_->of(k, qp_->linear).head(m + n_) = price.row(0);

  auto sizes = qp_->of(k, sizes_);
  Vector extra = Vector::Zero(objective == Objective::cost ? 0 : m);  // Roots of weights on u.
  for (Index i = 0, first = 0; i < model_.controls(); ++i) {
    if (!element.levels.empty() && element.levels[i] != Level::free) continue;
    sizes.segment(first, terms).setConstant(control_sizes[i]);
    if (objective == Objective::none) {
      extra.segment(first, terms)
          .setConstant(std::sqrt(damping * element.width() / elements_.back().end) /
                       control_sizes[i]);
    }
    first += terms;
  }
  if (objective == Objective::none || root.rows() == 0) {
    qp_->set_squares(k, Matrix(extra.asDiagonal()), Vector::Zero(extra.size()));
    return;
  }
  qp_->set_squares(k, root, misfit);
}

void Transcription::complete(const Vector& control_sizes, Objective objective) {
  // Far below any curvature that matters, and far above the rounding of the heaviest rows.
  constexpr double ridge = 1e-7;
  OcpQp& qp = qp_.emplace(state_sizes_.size(), stages_);
  const Index last = qp.size() - 1;
  sizes_.setZero(qp.variables());
  for (Index k = 0; k <= last; ++k) qp.of(k, sizes_).tail(qp.states()) = state_sizes_;
  for (Index k = 0; k < last; ++k) fill_stage(k, control_sizes, objective);
  for (const auto& [place, column, weights] : std::exchange(blocks_, {}))
    qp.constraints(place.stage).block(place.row, column, weights.rows(), weights.cols()) = weights;
  qp.find_zeros();

  qp.proximal = objective == Objective::none;
  const TerminalCost& terminal = model_.terminal();
  qp.of(last, qp.linear).head(n_) = factor_ * terminal.price;
  if (!qp.proximal && peak(terminal.h) > 0) {
    const Matrix root =
        std::sqrt(factor_) * symmetric_root((terminal.h + terminal.h.transpose()) / 2).root;
    qp.set_squares(last, root, -root * terminal.reference);
  }
  std::vector<bool> is_free(qp.states(), true);
  for (const auto& [state, condition, weight] : fixed_) {
    qp.start[state] = model_.conditions().e[condition] / weight;
    is_free[state] = false;
  }
  for (Index i = 0; i < qp.states(); ++i) {
    if (is_free[i]) qp.free_start.push_back(i);
  }
  qp.ridge = ridge * state_sizes_(qp.free_start).cwiseInverse();
}

Index Transcription::knot_at(double elapsed) const {
  const auto before = [&](const Element& element) {
    return element.end - elapsed < elapsed - element.begin;
  };
  return std::ranges::partition_point(elements_, before) - elements_.begin();
}

void Transcription::absorb(Index knot, const Vector& jump, Witness& witness) const {
  for (Index i = 0; i < jump.size(); ++i) {
    if (const auto found = pinned_.find({knot, i}); found != pinned_.end())
      witness.multipliers[found->second.condition] -= jump[i] / found->second.weight;
  }
}

bool Transcription::is_fixed(Index knot, const Vector& weights) const {
  for (Index i = 0; i < weights.size(); ++i) {
    if (weights[i] != 0 && !pinned_.contains({knot, i})) return false;
  }
  return peak(weights) > 0;
}

}  // namespace rachford
