#include "engines/elements/arc_solve.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {

ArcSweep::ArcSweep(const QuadraticModel& model, const std::vector<Element>& elements,
                   const Scales& scales, ActiveSet active, Work& work,
                   std::span<const BoundShift> shifts)
    : model_(model),
      elements_(elements),
      scales_(scales),
      active_(std::move(active)),
      shifts_(shifts),
      transcription_(model, elements, 1 / scales.cost, scales.states) {
  for (const Transcription::Equation& equation : transcription_.equations())
    rows_.push_back({equation.place, equation.target, heaviest_weight});
  place_modes();
  std::vector<std::size_t> touches, points;
  std::vector<std::vector<std::size_t>> arcs;
  for (const Contact& arc : active_.arcs) {
    const Index end = transcription_.knot_at(arc.to);
    Index first = transcription_.knot_at(arc.from);
    if (first < end && std::ranges::any_of(stances_[first], &Stance::jump)) ++first;
    solution_.places.emplace_back(first, end);
    solution_.ends_freely.push_back(
        end == std::ssize(elements_) &&
        !transcription_.is_fixed(
            end, elements_.back().maps->weights.row(arc.row).head(model_.states())));
    touches.push_back(rows_.size());
    if (arc.is_touch()) hold_touch(arc, first);
    auto& places = arcs.emplace_back();
    for (Index k = first; k < end; ++k) {
      hold_arc(arc, k, k == first);
      places.push_back(rows_.size() - control_terms);
    }
  }
  for (std::size_t j = 0; j < active_.point_signs.size(); ++j) {
    points.push_back(rows_.size());
    hold_point(static_cast<Index>(j), active_.point_signs[j]);
  }
  hold_controls();
  sweep(work);
  solution_.touch_multipliers = multipliers_(touches);
  solution_.point_multipliers = multipliers_(points);
  for (std::size_t j = 0; j < arcs.size(); ++j) {
    Matrix& series = solution_.arc_multipliers.emplace_back(control_terms, arcs[j].size());
    for (Index k = 0; k < series.cols(); ++k) {
      series.col(k) = multipliers_.segment(static_cast<Index>(arcs[j][k]), control_terms) *
                      std::pow(usual_width() / 2, active_.arcs[j].order) /
                      elements_[solution_.places[j].first + k].width();
    }
  }
  read_controls();
}

void ArcSweep::place_modes() {
  stances_.assign(elements_.size(), std::vector<Stance>(model_.controls()));
  for (Index i = 0; i < model_.controls(); ++i) {
    const Modes& spans = active_.modes[i];
    std::vector<Index>& firsts = solution_.firsts.emplace_back();
    for (const ModeSpan& span : spans) firsts.push_back(transcription_.knot_at(span.begin));
    for (std::size_t j = 0; j < spans.size(); ++j) {
      const Index end = j + 1 < spans.size() ? firsts[j + 1] : std::ssize(elements_);
      for (Index k = firsts[j]; k < end; ++k) stances_[k][i].mode = spans[j].mode;
      if (!spans[j].jumps || firsts[j] == end) continue;
      stances_[firsts[j]][i] = {ControlLaw(model_, elements_[firsts[j]], i, scales_)
                                    .between(spans[j - 1].mode, spans[j].mode),
                                &spans[j]};
      // The switching function is level where a singular arc begins or ends.
      const auto ends_here = [&](const Contact& arc) {
        return arc.from == spans[j].begin || arc.to == spans[j].begin;
      };
      const bool is_singular = (is_free(spans[j - 1].mode) || is_free(spans[j].mode)) &&
                               std::ranges::none_of(active_.arcs, ends_here);
      stances_[firsts[j]][i].stiffness = is_singular ? 0 : spans[j].stiffness;
    }
  }
}

/// An arc needs a control that is free to follow it, where the guess has held them all.
void ArcSweep::free_a_control(const Contact& arc, Index k) {
  if (std::ranges::all_of(stances_[k], is_free, &Stance::mode)) return;
  const Vector gains = gain_of(model_, arc.row, elements_[k].begin)
                           .weights.cwiseAbs()
                           .cwiseProduct(scales_.rows.head(model_.controls()));
  for (Index i = 0; i < gains.size(); ++i) {
    if (gains[i] > 0 && is_free(stances_[k][i].mode)) return;
  }
  Index strongest = 0;
  if (!(gains.maxCoeff(&strongest) > 0)) return;
  Mode& mode = stances_[k][strongest].mode;
  mode = ControlLaw(model_, elements_[k], strongest, scales_).between(mode, mode);
}

void ArcSweep::hold_controls() {
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    for (Index i = 0; i < model_.controls(); ++i) {
      Stance& stance = stances_[k][i];
      const bool is_held = !is_free(stance.mode);
      if (is_held || model_.has_fuel()) {
        const ControlLaw law(model_, elements_[k], i, scales_);
        stance.value =
            (is_held ? law.level(stance.mode) : law.price(stance.mode)).head<control_terms>();
      }
      if (!is_held && stance.jump == nullptr) continue;
      const double size = scales_.rows[i];
      Matrix weights =
          Matrix::Zero(control_terms, model_.controls() * control_terms + model_.states());
      weights.middleCols(i * control_terms, control_terms).diagonal().setConstant(1 / size);
      Vector unused = Vector::Zero(control_terms);
      Transcription::Place place = transcription_.add_rows(k, std::move(weights), unused);
      stance.first_row = rows_.size();
      for (Index j = 0; j < control_terms; ++j, ++place.row)
        rows_.push_back({place, is_held ? stance.value[j] / size : 0, heaviest_weight});
      if (is_held) continue;
      rows_[stance.first_row].target = stance.jump->middle / size;
      rows_[stance.first_row].weight =
          stance.stiffness * std::pow(elements_[k].width() * size, 2) / scales_.cost;
    }
  }
}

/// Sets the densities, and the held controls exactly to their levels.
void ArcSweep::read_controls() {
  solution_.densities.resizeLike(solution_.expansion.controls);
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    for (Index i = 0; i < model_.controls(); ++i) {
      const Stance& stance = stances_[k][i];
      auto density = solution_.densities.col(k).segment<control_terms>(i * control_terms);
      auto u = solution_.expansion.controls.col(k).segment<control_terms>(i * control_terms);
      if (is_free(stance.mode)) {
        density = stance.value;
        solution_.cost_size += elements_[k].width() * std::abs(stance.value.dot(u));
        continue;
      }
      density = multipliers_.segment<control_terms>(static_cast<Index>(stance.first_row)) *
                scales_.cost / scales_.rows[i] / elements_[k].width();
      u = stance.value;
      if (model_.has_fuel())
        solution_.cost_size +=
            elements_[k].width() * std::abs(elements_[k].fuel.col(i).head<control_terms>().dot(u));
    }
  }
}

bool ArcSweep::is_at_end(const Contact& touch, Index knot) const {
  return touch.from == touch.latest || knot == std::ssize(elements_);
}

double ArcSweep::size_of(const PointRow& row) const {
  return std::max(row.weights.cwiseAbs().dot(scales_.states), std::numeric_limits<double>::min());
}

double ArcSweep::usual_width() const {
  return elements_.back().end / static_cast<double>(elements_.size());
}

/// Holds some functionals of an arc's excess on an element at 0.
void ArcSweep::hold(const Contact& arc, Index k, const Matrix& functionals, double weight) {
  const Element& element = elements_[k];
  RowSeries excess = excess_of(element, element.vectors->rows, arc.row, arc.sign, scales_);
  excess[0] -= arc.sign * shift_of(shifts_, false, arc.row, arc.sign) / scales_.rows[arc.row];
  Vector constants = functionals * excess;
  Transcription::Place place =
      transcription_.add_rows(k,
                              arc.sign / scales_.rows[arc.row] * functionals *
                                  element.maps->rows.middleRows(arc.row * state_terms, state_terms),
                              constants);
  for (Index i = 0; i < constants.size(); ++i, ++place.row)
    rows_.push_back({place, -constants[i], weight});
}

void ArcSweep::hold_arc(const Contact& arc, Index k, bool is_entry) {
  free_a_control(arc, k);
  Matrix derivative = Matrix::Identity(state_terms, state_terms);
  // Only the polynomials' error would let u move what a fixed start has settled.
  const bool is_settled = k == 0 && transcription_.is_fixed(0, Vector::Ones(model_.states()));
  for (int order = 0; order < arc.order; ++order) {
    if (is_entry)
      hold(arc, k, at_knot(false).transpose() * derivative, is_settled ? 0 : heaviest_weight);
    derivative = usual_width() / elements_[k].width() * differentiation() * derivative;
  }
  hold(arc, k, derivative.topRows(control_terms), heaviest_weight);
}

/// Near a touch with the multiplier η, the row's peak is y + y'² / 2|y''|. So η times that second
/// term is a cost.
void ArcSweep::hold_touch(const Contact& arc, Index knot) {
  const bool is_end = is_at_end(arc, knot);
  const Index k = is_end ? knot - 1 : knot;
  const bool is_fixed =
      transcription_.is_fixed(knot, elements_[k].maps->weights.row(arc.row).head(model_.states()));
  hold(arc, k, at_knot(is_end).transpose(), is_fixed ? 0 : heaviest_weight);
  if (arc.stiffness > 0 && arc.from > arc.earliest && !is_end)
    hold(arc, k, 2 / elements_[k].width() * at_knot(false).transpose() * differentiation(),
         arc.stiffness);
}

void ArcSweep::hold_point(Index place, double sign) {
  const PointRow& row = model_.points()[place];
  const double bound = (sign > 0 ? row.upper : row.lower) + shift_of(shifts_, true, place, sign);
  const double size = size_of(row);
  rows_.push_back(
      {transcription_.add_state_row(transcription_.knot_at(row.elapsed), sign / size * row.weights),
       sign == 0 ? 0 : sign * bound / size, sign == 0 ? 0 : heaviest_weight});
}

void ArcSweep::sweep(Work& work) {
  transcription_.complete(scales_.rows.head(model_.controls()));
  for (Index k = 0; k < std::ssize(elements_) && model_.has_fuel(); ++k) {
    for (Index i = 0; i < model_.controls(); ++i) {
      if (is_free(stances_[k][i].mode)) transcription_.add_price(k, i, stances_[k][i].value);
    }
  }
  const OcpQp& qp = transcription_.qp();
  QpPoint& point = point_.emplace(qp);
  Vector weights = Vector::Zero(qp.rows()), forces = weights, values;
  for (const Row& row : rows_) weights[transcription_.row_at(row.place)] = row.weight;
  QpResiduals residuals(qp);
  Riccati riccati(qp);
  Riccati::Step step(qp);
  riccati.factor(weights);
  // The second solve clears the rounding of the first one's length. A heavy row then misses its
  // target by its multiplier over its weight, and the third aims that far beyond it, as the
  // method of multipliers does.
  for (int pass = 0; pass < 3; ++pass) {
    forces.setZero();
    residuals.evaluate(qp, point, forces);
    qp.rows_at(point.z, values);
    for (const auto& [place, target, weight] : rows_) {
      const Index row = transcription_.row_at(place);
      forces[row] =
          (pass == 2 && weight == heaviest_weight ? 2 : 1) * weight * (target - values[row]);
    }
    riccati.solve(residuals, forces, step);
    if (pass < 2) point.z += step.z;
  }
  riccati.sharpen(forces, step);
  riccati.advance(step, 1, 1, point);
  ++work.steps;
  work.entries += static_cast<double>(qp.entries());
  solution_.expansion = transcription_.expand(point.z);
  const auto [quadratic, price] = transcription_.cost(point.z);
  solution_.cost_size = quadratic + std::abs(price);
  multipliers_ = Vector::Zero(std::ssize(rows_) + 1);
  for (Index i = 0; i < std::ssize(rows_); ++i) {
    const Index row = transcription_.row_at(rows_[i].place);
    multipliers_[i] = weights[row] * step.rows[row] - forces[row];
  }
  // Rows that contradict each other are left with a residual, times the heavy weight.
  constexpr double largest_residual = 1e-7;
  solution_.is_consistent =
      std::isfinite(solution_.cost_size) && peak(multipliers_) < largest_residual * heaviest_weight;
}

}  // namespace rachford
