#include "engines/elements/junction_steps.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace rachford {

bool JunctionStep::take(double last_move) {
  arcs_on_.assign(model_.is_singular() ? elements_.size() : 0, {});
  for (std::size_t j = 0; j < held_.arcs.size() && model_.is_singular(); ++j) {
    for (Index k = sweep_.places[j].first; k < sweep_.places[j].second; ++k)
      arcs_on_[k].push_back(j);
  }
  for (Index i = 0; i < model_.controls(); ++i) {
    if (!model_.may_jump(i)) update_modes(i);
    for (std::size_t j = 1; j < held_.modes[i].size() && model_.may_jump(i); ++j) move_jump(i, j);
  }
  if (!move_contacts()) return false;
  for (Index i = 0; i < model_.controls(); ++i) {
    if (model_.may_jump(i)) drop_closed_spans(i);
  }
  update_points();
  // After so short a step, a wrong sign is more than a misplaced junction.
  const bool is_settled = !changed_ && moved_ < blur * width_;
  if (is_settled && !keeps_bounds()) return false;
  if (!changed_ && (is_settled || overshot_ || moved_ > last_move / 2)) release_arcs();
  for (Index k = 0; k < std::ssize(elements_) && is_settled; ++k) {
    for (Index row = model_.controls(); row < model_.rows(); ++row) {
      for (const double sign : {-1.0, 1.0}) add_violated(k, row, sign);
    }
  }
  changed_ = join_arcs(active_.arcs, same_time * duration_) || changed_;
  return true;
}

void JunctionStep::move(const Contact& stretch, double& time, double step) {
  step = std::clamp(std::isnan(step) ? 0 : step, -width_ / 2, width_ / 2);
  moved_ = std::max(moved_, std::abs(step));
  time += step;
  if (time - stretch.earliest < vanished * duration_) time = stretch.earliest;
  if (stretch.latest - time < vanished * duration_) time = stretch.latest;
}

/// No step adds a jump, so a free arc that leaves the box shows a wrong guess.
bool JunctionStep::keeps_bounds() const {
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    for (Index i = 0; i < model_.controls() && !is_window(k); ++i) {
      for (const double sign : {-1.0, 1.0}) {
        const RowSeries excess =
            excess_of(elements_[k], sweep_.expansion.rows.col(k), i, sign, scales_);
        if (model_.may_jump(i) &&
            std::max(at_knot(false).dot(excess), at_knot(true).dot(excess)) > crowded)
          return false;
      }
    }
  }
  return true;
}

void JunctionStep::update_modes(Index control) {
  const Modes& before = held_.modes[control];
  const Modes& next = active_.modes[control] = modes_called_for(
      model_, elements_, scales_, control, sweep_.expansion.controls, sweep_.densities, noticeable);
  if (!std::ranges::equal(before, next, {}, &ModeSpan::mode, &ModeSpan::mode)) {
    changed_ = true;
    return;
  }
  for (std::size_t j = 0; j < next.size(); ++j)
    moved_ = std::max(moved_, std::abs(next[j].begin - before[j].begin));
}

/// That of the multipliers of the rows which see a control itself, at an end of an element.
double JunctionStep::slope_of_rows(Index control, Index element, bool is_end) const {
  double sum = 0;
  for (const std::size_t j : arcs_on_[element]) {
    const Index first = sweep_.places[j].first, row = held_.arcs[j].row;
    sum += std::abs(elements_[element].maps->weights(row, model_.states() + control) /
                    scales_.rows[row] *
                    at_knot(is_end).dot(differentiation() *
                                        series_of(sweep_.arc_multipliers[j], 0, element - first)));
  }
  return 2 / elements_[element].width() * scales_.cost * sum;
}

/// To where a step has the integral of the control in its window.
void JunctionStep::move_jump(Index control, std::size_t span) {
  ModeSpan& jump = active_.modes[control][span];
  const std::array modes{held_.modes[control][span - 1].mode, jump.mode};
  const Matrix& controls = sweep_.expansion.controls;
  const Index k = sweep_.firsts[control][span], last = std::ssize(elements_) - 1;
  if (!jump.jumps || k == 0 || k >= last) return;
  std::array<double, 2> values{};  // Before and after, like the modes.
  double slope = 0;
  for (const int side : {0, 1}) {
    Index beside = k + 2 * Index{side} - 1;
    while (beside > 0 && beside < last && is_window(beside)) beside += 2 * side - 1;
    values[side] = at_knot(side == 0).dot(series_of(controls, control, beside));
    if (is_free(modes[side])) {
      slope = std::max(slope, slope_of_rows(control, beside, side == 0));
      continue;
    }
    const ControlLaw law(model_, elements_[beside], control, scales_);
    const RowSeries switching = series_of(sweep_.densities, control, beside) -
                                law.price(law.between(modes[0], modes[1])).head<state_terms>();
    slope = std::max(slope, std::abs(2 / elements_[beside].width() *
                                     at_knot(side == 0).dot(differentiation() * switching)));
  }
  const double height = values[0] - values[1];
  jump.stiffness = slope / std::abs(height);
  jump.middle = values[1] + height / 2;
  const Contact stretch = stretch_around(model_, jump.begin);
  move(stretch, jump.begin,
       elements_[k].width() * (controls(control * control_terms, k) - values[1]) / height);
  jump.jumps = stretch.is_inside(jump.begin);
}

void JunctionStep::drop_closed_spans(Index control) {
  const Modes spans = std::exchange(active_.modes[control], {});
  Modes& kept = active_.modes[control];
  for (std::size_t j = 0; j < spans.size(); ++j) {
    const double end = j + 1 < spans.size() ? spans[j + 1].begin : duration_;
    if (!(end - spans[j].begin > vanished * duration_)) continue;
    // Two free spans in one mode stay apart where one row hands the control over to another.
    const bool hands_over = j > 0 && !kept.empty() && spans[j].jumps && is_free(spans[j].mode) &&
                            spans[j - 1].begin == kept.back().begin;
    if (kept.empty() ||
        (spans[j].begin > kept.back().begin && (kept.back().mode != spans[j].mode || hands_over)))
      kept.push_back(spans[j]);
  }
  changed_ = changed_ || kept.size() < spans.size();
  if (kept.empty()) kept.push_back(spans[0]);
  kept[0] = {0, kept[0].mode};
}

void JunctionStep::update_points() {
  for (std::size_t j = 0; j < active_.point_signs.size(); ++j) {
    const PointRow& row = model_.points()[j];
    const Index knot = std::ranges::lower_bound(elements_, row.elapsed - same_time * duration_ / 2,
                                                {}, &Element::begin) -
                       elements_.begin();
    const double value = row.weights.dot(sweep_.expansion.knots.col(knot));
    const double rounding = aimed_violation * row.weights.cwiseAbs().dot(scales_.states);
    double& sign = active_.point_signs[j];
    if (sign == 0) {
      sign = value > row.upper + rounding ? 1 : value < row.lower - rounding ? -1 : 0;
    } else if (row.lower < row.upper &&
               sweep_.point_multipliers[static_cast<Index>(j)] < -noticeable) {
      sign = 0;
    }
    changed_ = changed_ || sign != held_.point_signs[j];
  }
}

}  // namespace rachford
