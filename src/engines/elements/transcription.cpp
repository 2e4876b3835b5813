#include "engines/elements/transcription.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rachford {
namespace {

Matrix widened(const MatrixView& matrix, Index columns) {
  Matrix wide = Matrix::Zero(matrix.rows(), columns);
  wide.leftCols(matrix.cols()) = matrix;
  return wide;
}

Series zeros(std::size_t rows, Index columns) {
  return {static_cast<std::size_t>(columns), std::vector<double>(rows * columns)};
}

void set_row(Series& series, Index row, const Vector& values) {
  std::copy(values.begin(), values.end(), series.values.begin() + row * values.size());
}

}  // namespace

Transcription::Transcription(const QuadraticModel& model, const std::vector<Element>& elements,
                             double factor, const Vector& state_sizes)
    : model_(model),
      elements_(elements),
      factor_(factor),
      n_(model.states()),
      rows_(elements.size() + 1) {
  const Conditions& conditions = model.conditions();
  chain_.states =
      n_ + std::ssize(conditions.blocks.front().rows) - std::ssize(conditions.own_rows(0));
  add_stages();
  add_conditions(state_sizes);
}

Matrix Transcription::reduced(Index element, const MatrixView& map) const {
  const Element& at = elements_[element];
  if (at.levels.empty()) return map;
  Matrix kept(map.rows(), map.cols());
  Vector constant = map.col(map.cols() - 1);
  Index count = 0;
  for (Index i = 0; i < model_.controls(); ++i) {
    const Matrix columns = map.middleCols(i * control_terms, control_terms);
    if (const auto level = at.held(i)) {
      constant += columns * Vector(level->head(control_terms));
    } else {
      kept.middleCols(std::exchange(count, count + control_terms), control_terms) = columns;
    }
  }
  kept.middleCols(count, n_ + 1) << map.middleCols(map.cols() - n_ - 1, n_), constant;
  return kept.leftCols(count + n_ + 1);
}

void Transcription::add_stages() {
  const Index states = chain_.states;
  const double root_factor = std::sqrt(factor_);
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    const ElementMaps& maps = *elements_[k].maps;
    const Matrix root = reduced(k, maps.root), end = reduced(k, maps.end);
    const Index m = end.cols() - n_ - 1;
    Stage& stage = chain_.stages.emplace_back();
    stage.controls = m;
    stage.root = root_factor * widened(root.leftCols(m + n_), m + states);
    stage.offset = root_factor * root.col(m + n_);
    stage.linear = Vector::Zero(m + states);
    stage.linear.head(m + n_) = factor_ * reduced(k, maps.price.transpose()).row(0).head(m + n_);
    stage.transition = Matrix::Zero(states, m + states);
    stage.transition.rightCols(states).setIdentity();
    stage.transition.topLeftCorner(n_, m + n_) = end.leftCols(m + n_);
    stage.drift = Vector::Zero(states);
    stage.drift.head(n_) = end.col(m + n_);
  }
  const TerminalCost& terminal = model_.terminal();
  const Matrix root = root_factor * symmetric_root((terminal.h + terminal.h.transpose()) / 2).root;
  Stage& last = chain_.stages.emplace_back();
  last.root = widened(root, states);
  last.offset = -root * terminal.reference;
  last.linear = Vector::Zero(states);
  last.linear.head(n_) = factor_ * terminal.price;
}

void Transcription::add_conditions(const Vector& state_sizes) {
  const Conditions& conditions = model_.conditions();
  Vector sizes = conditions.e.cwiseAbs();
  for (const Conditions::Block& block : conditions.blocks)
    sizes(block.rows) += magnitudes(block.weights) * state_sizes;
  chain_.start.setZero(chain_.states);
  std::vector<bool> starts_fixed(chain_.states);
  Vector start_sizes(chain_.states);
  start_sizes.head(n_) = state_sizes;
  std::vector<Index> carrier(conditions.count(), -1);
  Index carriers = 0;
  for (std::size_t b = 0; b < conditions.blocks.size(); ++b) {
    const Conditions::Block& block = conditions.blocks[b];
    const std::vector<Index> own = conditions.own_rows(b);
    for (Index i = 0; i < block.weights.rows(); ++i) {
      const Index row = block.rows[i];
      Vector weights = Vector::Zero(chain_.states);
      weights.head(n_) = block.weights.row(i);
      const bool shared = std::ranges::find(own, i) == own.end();
      Index state = 0;
      weights.cwiseAbs().maxCoeff(&state);
      const bool alone = !shared && (weights.array() != 0).count() == 1;
      if (alone) pinned_.emplace(knot_at(block.elapsed), state);
      if (b == 0 && alone && !starts_fixed[state]) {
        starts_fixed[state] = true;
        chain_.start[state] = conditions.e[row] / weights[state];
        fixed_.push_back({state, row, weights[state]});
        continue;
      }
      const bool tie = shared && b == 0;
      if (tie) start_sizes[carrier[row] = n_ + carriers++] = sizes[row];
      if (shared) weights[carrier[row]] = tie ? -1 : 1;
      equations_.push_back({add_state_row(knot_at(block.elapsed), weights / sizes[row]),
                            tie ? 0 : conditions.e[row] / sizes[row], sizes[row], tie ? -1 : row});
    }
  }
  for (Index i = 0; i < chain_.states; ++i) {
    if (!starts_fixed[i]) chain_.free_start.push_back(i);
  }
  // Far below any curvature that matters, and far above the rounding of the heaviest rows.
  chain_.ridge = 1e-7 * start_sizes(chain_.free_start).cwiseInverse();
}

Transcription::Place Transcription::add_row(Index stage, Vector weights) {
  rows_[stage].push_back(std::move(weights));
  return {stage, std::ssize(rows_[stage]) - 1};
}

Transcription::Place Transcription::add_state_row(Index knot, const Vector& weights) {
  Vector row = Vector::Zero(chain_.stages[knot].controls + weights.size());
  row.tail(weights.size()) = weights;
  return add_row(knot, std::move(row));
}

void Transcription::make_linear(const Vector& control_sizes) {
  constexpr double damping = 1e-9;
  chain_.proximal = true;
  for (Index k = 0; k < chain_.size(); ++k) {
    Stage& stage = chain_.stages[k];
    stage.root.setZero(stage.controls, stage.controls + chain_.states);
    for (Index j = 0; j < stage.controls; ++j) {
      stage.root(j, j) = std::sqrt(damping * elements_[k].width() / elements_.back().end) /
                         control_sizes[j / control_terms];
    }
  }
}

void Transcription::smooth() {
  constexpr double weight = 1e-13;
  constexpr Index low_terms = 3, high_terms = control_terms - low_terms;
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    Stage& stage = chain_.stages[k];
    for (Index i = 0, first = 0; i < model_.controls(); ++i) {
      if (elements_[k].held(i)) continue;
      first += control_terms;
      if (!model_.may_jump(i)) continue;
      const Index rows = stage.root.rows();
      stage.root.conservativeResizeLike(Matrix::Zero(rows + high_terms, stage.root.cols()));
      stage.offset.conservativeResizeLike(Vector::Zero(rows + high_terms));
      stage.root.block(rows, first - high_terms, high_terms, high_terms)
          .diagonal()
          .setConstant(std::sqrt(weight) / model_.jump_sizes()[i]);
    }
  }
}

void Transcription::complete() {
  chain_.first_variable = chain_.first_row = {0};
  for (Index k = 0; k < chain_.size(); ++k) {
    Stage& stage = chain_.stages[k];
    stage.rows.setZero(std::ssize(rows_[k]), stage.controls + chain_.states);
    for (Index i = 0; i < stage.rows.rows(); ++i)
      stage.rows.row(i).head(rows_[k][i].size()) = rows_[k][i];
    chain_.first_variable.push_back(chain_.first_variable.back() + stage.rows.cols());
    chain_.first_row.push_back(chain_.first_row.back() + stage.rows.rows());
  }
  rows_.clear();
}

Index Transcription::knot_at(double elapsed) const {
  const auto before = [&](const Element& element) {
    return element.end - elapsed < elapsed - element.begin;
  };
  return std::ranges::partition_point(elements_, before) - elements_.begin();
}

bool Transcription::is_fixed(Index knot, const Vector& weights) const {
  for (Index i = 0; i < weights.size(); ++i) {
    if (weights[i] != 0 && !pinned_.contains({knot, i})) return false;
  }
  return peak(weights) > 0;
}

Vector Transcription::variables(Index element, const Vector& z) const {
  Vector values(model_.controls() * control_terms + n_ + 1);
  Index next = chain_.first_variable[element];
  for (Index i = 0; i < model_.controls(); ++i) {
    auto control = values.segment(i * control_terms, control_terms);
    if (const auto level = elements_[element].held(i)) {
      control = level->head(control_terms);
    } else {
      control = z.segment(std::exchange(next, next + control_terms), control_terms);
    }
  }
  values.tail(n_ + 1) << z.segment(next, n_), 1;
  return values;
}

Vector Transcription::state_at(Index knot, const Vector& z) const {
  return chain_.of(knot, z).segment(chain_.stages[knot].controls, n_);
}

std::pair<double, double> Transcription::cost(const Vector& z) const {
  const TerminalCost& terminal = model_.terminal();
  const Vector end = state_at(chain_.size() - 1, z);
  double quadratic = (end - terminal.reference).dot(terminal.h * (end - terminal.reference)) / 2;
  double price = terminal.price.dot(end);
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    const Vector values = variables(k, z);
    quadratic += (elements_[k].maps->root * values).squaredNorm() / 2;
    price += elements_[k].maps->price.dot(values);
  }
  return {quadratic, price};
}

Witness Transcription::primal(const Vector& z) const {
  std::vector<double> knots{0};
  for (const Element& element : elements_) knots.push_back(element.end);
  return primal(z, knots);
}

Witness Transcription::primal(const Vector& z, const std::vector<double>& knots) const {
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
    const Vector values = variables(k, z);
    Matrix u = Matrix::Zero(legendre::terms, model_.controls());
    u.topRows(control_terms) = Matrix::Map(values.data(), control_terms, u.cols());
    const auto xi_at = [&](Index knot) {
      return 2 * (knots[knot] - element.begin) / element.width() - 1;
    };
    for (; knots[part] < element.end; ++part) {
      Vector x = state_at(k, z);
      if (knots[part] > element.begin) {
        x = Matrix(Vector(element.maps->states * values).reshaped(state_terms, n_)).transpose() *
            Vector(legendre::basis_at(xi_at(part)).head(state_terms));
      }
      set_row(witness.x, part, x);
      auto series = Matrix::Map(&witness.u(part, 0), control_terms, u.cols());
      series = u.topRows(control_terms);
      if (knots[part] == element.begin && knots[part + 1] == element.end) continue;
      const legendre::Square basis = legendre::basis_on(xi_at(part), xi_at(part + 1));
      for (Index i = 0; i < u.cols(); ++i)
        series.col(i) =
            legendre::interpolate(basis * legendre::Polynomial(u.col(i))).head(control_terms);
    }
  }
  set_row(witness.x, part, state_at(chain_.size() - 1, z));
  return witness;
}

void Transcription::add_dual(const ChainPoint& point, const Vector& gradient,
                             const Vector& multipliers, Witness& witness) const {
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    const Vector values = variables(k, point.z);
    set_row(witness.dual_u, k, values.head(chain_.stages[k].controls));
    set_row(witness.dual_x, k, elements_[k].maps->states * values);
    set_row(witness.p, k, -point.costates.col(k + 1).head(n_) / factor_);
  }
  for (Index i = 0; i < multipliers.size(); ++i) {
    const Equation& equation = equations_[i];
    if (equation.condition >= 0)
      witness.multipliers[equation.condition] = -multipliers[i] / equation.size / factor_;
  }
  for (const auto& [state, condition, weight] : fixed_) {
    witness.multipliers[condition] = gradient[chain_.stages[0].controls + state] / weight / factor_;
  }
}

}  // namespace rachford
