// The part of a JunctionStep that moves, releases and adds arcs and touches.
#include <algorithm>
#include <cmath>

#include "algebra/bernstein.hpp"
#include "engines/elements/junction_steps.hpp"

namespace rachford {
namespace {

legendre::Polynomial padded_series(const RowSeries& series) {
  legendre::Polynomial whole = legendre::Polynomial::Zero();
  whole.head<state_terms>() = series;
  return whole;
}

/// −1, the roots of a series, and 1.
std::vector<double> sign_changes(const RowSeries& series) {
  std::vector<double> places{-1};
  legendre::append_roots(padded_series(series), places);
  places.push_back(1);
  return places;
}

}  // namespace

bool JunctionStep::move_contacts() {
  active_.arcs.clear();
  for (std::size_t j = 0; j < held_.arcs.size(); ++j) {
    Contact arc = held_.arcs[j];
    bool stays = true;
    if (j + 1 < held_.arcs.size() && is_flat_after(j)) {
      arc.to = held_.arcs[++j].to;
      changed_ = true;
    } else if (arc.is_touch()) {
      const double multiplier = sweep_.touch_multipliers[static_cast<Index>(j)];
      stays = multiplier > -noticeable;
      if (stays && arc.is_inside(arc.from) && !move_touch(arc, sweep_.places[j].first, multiplier))
        return false;
    } else {
      move_arc(j, arc);
      stays = !arc.is_touch() || arc.order >= (arc.is_inside(arc.from) ? max_arc_order : 1);
    }
    if (stays) active_.arcs.push_back(arc);
    changed_ = changed_ || !stays;
  }
  return true;
}

/// Whether a row stays so near its bound between two touches that they are the atoms of one arc,
/// which has no other multiplier. Their own steps would be 0 / 0.
bool JunctionStep::is_flat_after(std::size_t index) const {
  const Contact &one = held_.arcs[index], &next = held_.arcs[index + 1];
  if (one.order != max_arc_order || !one.is_touch() || !next.is_touch() || one.row != next.row ||
      one.sign != next.sign || !one.is_inside(one.from) || !one.is_inside(next.from))
    return false;
  const double deepest = blur * std::pow((next.from - one.from) / (one.latest - one.earliest), 2);
  for (Index k = sweep_.places[index].first; k < sweep_.places[index + 1].first; ++k) {
    const RowSeries excess =
        excess_of(elements_[k], sweep_.expansion.rows.col(k), one.row, one.sign, scales_);
    if (bernstein::upper_bound(padded_series(-excess)) > deepest) return false;
  }
  return true;
}

void JunctionStep::move_arc(std::size_t index, Contact& arc) {
  const Contact& before = held_.arcs[index];
  const auto [first, end] = sweep_.places[index];
  for (const auto& [time, knot] : {std::pair{&arc.from, first}, {&arc.to, end}}) {
    if (const std::optional<double> jump = follow_jump(*time)) {
      *time = *jump;
    } else if (arc.is_inside(*time) && knot > 0 && knot < std::ssize(elements_)) {
      const double held = *time;
      move(arc, *time, step_at(arc, knot, time == &arc.from));
      for (Index i = 0; i < model_.controls(); ++i) {
        const auto hinge = std::ranges::lower_bound(active_.modes[i], held, {}, &ModeSpan::begin);
        if (model_.may_jump(i) && hinge != active_.modes[i].end() && hinge->begin == held)
          hinge->begin = *time;
      }
    } else if (knot > 0 && knot < std::ssize(elements_) && !model_.is_singular()) {
      leave_break(arc, knot, time == &arc.from);
    }
  }
  // A short arc's steps overshoot. One that can't become a touch goes only by its multiplier.
  const double least = (before.to - before.from) / 4, middle = (arc.from + arc.to) / 2;
  if (arc.order < max_arc_order && arc.is_inside(arc.from) && arc.is_inside(arc.to) &&
      arc.to - arc.from < least) {
    arc.from = std::max(middle - least / 2, arc.earliest);
    arc.to = std::min(middle + least / 2, arc.latest);
    overshot_ = true;
  }
  if (arc.to - arc.from >= vanished * duration_) return;
  changed_ = true;
  arc.from = arc.to = !arc.is_inside(arc.to)     ? arc.to
                      : !arc.is_inside(arc.from) ? arc.from
                                                 : (before.from + before.to) / 2;
}

/// An arc may end at a break because the data jump there, or because its junction is near. Then the
/// bound goes on, and the step is short.
void JunctionStep::leave_break(Contact& arc, Index knot, bool is_entry) {
  double& time = is_entry ? arc.from : arc.to;
  const Index other = is_entry ? knot - 1 : knot;
  const auto goes_on = [&](const Contact& next) {
    return next.row == arc.row && next.sign == arc.sign && !next.is_touch() &&
           (is_entry ? next.to : next.from) == time;
  };
  const RowSeries excess =
      excess_of(elements_[other], sweep_.expansion.rows.col(other), arc.row, arc.sign, scales_);
  const double step = step_at(arc, knot, is_entry);
  const bool is_level =
      arc.order == 0 ? excess.allFinite() : std::abs(at_knot(is_entry).dot(excess)) < noticeable;
  if (!is_level || !(std::abs(step) > vanished * duration_ && std::abs(step) < crowded * width_) ||
      std::ranges::any_of(held_.arcs, goes_on))
    return;
  if ((step > 0) == is_entry) return move(arc, time, step);
  Contact beyond = arc_near(model_, arc.row, arc.sign, elements_[other].elapsed_at(0));
  beyond.from = beyond.to = time;
  move(beyond, is_entry ? beyond.from : beyond.to, step);
  active_.arcs.push_back(beyond);
  changed_ = true;
}

/// −[u] / [u'], along the direction in which the row sees u.
double JunctionStep::step_at(const Contact& arc, Index knot, bool is_entry) const {
  const Vector direction = gain_of(model_, arc.row, elements_[knot].begin).weights;
  double jump = 0, kink = 0;
  for (const bool is_before : {true, false}) {
    const Index k = is_before ? knot - 1 : knot;
    RowSeries u = RowSeries::Zero();
    for (Index i = 0; i < direction.size(); ++i)
      u += direction[i] * series_of(sweep_.expansion.controls, i, k);
    jump += (is_before ? 1 : -1) * at_knot(is_before).dot(u);
    kink +=
        (is_before ? 2 : -2) / elements_[k].width() * at_knot(is_before).dot(differentiation() * u);
  }
  // At a true junction the kink has this sign, and elsewhere it could point away from one.
  return (is_entry && arc.order == 1 ? 1 : -1) * arc.sign * jump / std::abs(kink);
}

/// Where the jump has gone that was at this time, if one was.
std::optional<double> JunctionStep::follow_jump(double time) const {
  for (std::size_t i = 0; i < held_.modes.size(); ++i) {
    const Modes& spans = held_.modes[i];
    const auto span = std::ranges::lower_bound(spans, time, {}, &ModeSpan::begin);
    if (span != spans.end() && span->begin == time && span->jumps)
      return active_.modes[i][span - spans.begin()].begin;
  }
  return std::nullopt;
}

/// By −y' / y''. False if it can't go on.
bool JunctionStep::move_touch(Contact& arc, Index knot, double multiplier) {
  if (knot >= std::ssize(elements_)) return false;
  const double rate = 2 / elements_[knot].width();
  const RowSeries slope =
      rate * differentiation() *
      excess_of(elements_[knot], sweep_.expansion.rows.col(knot), arc.row, arc.sign, scales_);
  const double curvature = rate * at_knot(false).dot(differentiation() * slope);
  if (curvature < 0) {
    arc.stiffness = multiplier / -curvature;
    move(arc, arc.from, -at_knot(false).dot(slope) / curvature);
    arc.to = arc.from;
    return true;
  }
  // The row bends through its bound, so it must stay there: about until its curvature would vanish.
  changed_ = true;
  const double jerk =
      rate * rate * at_knot(false).dot(differentiation() * (differentiation() * slope));
  const double reach =
      std::clamp(curvature / std::abs(jerk), vanished * duration_, crowded * width_);
  move(arc, arc.from, -reach);
  move(arc, arc.to, reach);
  return arc.order <= max_arc_order;
}

/// Lets go of the part of each arc on which its multiplier is the most negative. No arc may have
/// come or gone in this step.
void JunctionStep::release_arcs() {
  const std::vector<Contact> arcs = std::exchange(active_.arcs, {});
  for (std::size_t j = 0; j < arcs.size(); ++j) {
    Contact before = arcs[j], after = before;
    const auto [first, end] = sweep_.places[j];
    std::pair<double, double> part{0, 0};
    if (first < end &&
        elements_[first].lower(0, before.row) < elements_[first].upper(0, before.row)) {
      part = negative_part(j, before.order);
      // ν at the end is the atom there.
      if (part.first == part.second && before.order == 1 && sweep_.ends_freely[j]) {
        part = negative_part(j, 0);
        if (part.second < duration_) part = {};
      }
    }
    if (part.first == part.second) {
      active_.arcs.push_back(before);
      continue;
    }
    changed_ = true;
    before.to = std::max(part.first, before.from);
    after.from = std::min(part.second, after.to);
    for (const Contact& rest : {before, after}) {
      if (rest.order == max_arc_order || rest.to - rest.from >= vanished * duration_)
        active_.arcs.push_back(rest);
    }
  }
}

/// The interval on which (−d/dt)^order ν has the most negative integral; or an empty one.
std::pair<double, double> JunctionStep::negative_part(std::size_t index, int order) const {
  const Contact& arc = held_.arcs[index];
  const auto [first, end] = sweep_.places[index];
  std::pair<double, double> worst{0, 0};
  double begin = arc.from, mass = 0, most = noticeable, total = 0;
  for (Index k = first; k < end; ++k) {
    const Element& element = elements_[k];
    RowSeries density = series_of(sweep_.arc_multipliers[index], 0, k - first);
    for (int pass = 0; pass < order; ++pass)
      density = -2 / element.width() * differentiation() * density;
    const std::vector<double> places = sign_changes(density);
    for (std::size_t j = 1; j < places.size(); ++j) {
      const double value =
          legendre::evaluate(padded_series(density), (places[j - 1] + places[j]) / 2);
      const double share = std::abs(value) * (places[j] - places[j - 1]) / 2 * element.width();
      total += share;
      mass = value < 0 ? mass + share : 0;
      if (mass == 0) begin = element.elapsed_at(places[j]);
      if (mass > most)
        std::tie(most, worst) = std::pair(mass, std::pair(begin, element.elapsed_at(places[j])));
    }
  }
  // Where a fast mode is at work, the density's polynomials ripple.
  return most > blur * total || order < arc.order ? worst : std::pair(0.0, 0.0);
}

/// A row that peaks at a jump between two levels gets its arc between them. One that peaks at a
/// break only touches. False if the arc is there already.
bool JunctionStep::open_at_jump(Contact& arc, double peak_time) {
  if (arc.order > 0 && !arc.is_inside(peak_time)) arc.from = arc.to = peak_time;
  const Vector gains = gain_of(model_, arc.row, peak_time).weights;
  const double near = 3 * moved_ + vanished * duration_;
  for (Index i = 0; i < gains.size() && !arc.is_touch(); ++i) {
    Modes& spans = active_.modes[i];
    const auto jump = std::ranges::lower_bound(spans, peak_time - near, {}, &ModeSpan::begin);
    if (gains[i] == 0 || jump == spans.end() || !jump->jumps || jump->begin > peak_time + near)
      continue;
    if (is_free(jump->mode) || is_free((jump - 1)->mode)) return false;
    ModeSpan opened = *jump;
    opened.mode =
        ControlLaw(model_, elements_[0], i, scales_).between((jump - 1)->mode, jump->mode);
    arc.from = opened.begin;
    arc.to = jump->begin += near / crowded;
    spans.insert(jump, opened);
    break;
  }
  return true;
}

/// Adds an arc or a touch where a bound is most violated on an element, unless that is beside one
/// that was held.
void JunctionStep::add_violated(Index element, Index row, double sign) {
  const Element& at = elements_[element];
  if (!std::isfinite((sign > 0 ? at.upper : at.lower)(0, row))) return;
  const RowSeries excess = excess_of(at, sweep_.expansion.rows.col(element), row, sign, scales_);
  if (bernstein::upper_bound(padded_series(excess)) <= noticeable) return;
  const auto excess_at = [&](double xi) { return legendre::evaluate(padded_series(excess), xi); };
  const double top = std::ranges::max(sign_changes(differentiation() * excess), {}, excess_at);
  if (!(excess_at(top) > noticeable)) return;
  const std::vector<double> roots = sign_changes(excess);
  const auto after = std::lower_bound(roots.begin() + 1, roots.end() - 1, top);
  Contact arc = arc_near(model_, row, sign, at.elapsed_at(0));
  arc.from = at.elapsed_at(*(after - 1));
  arc.to = at.elapsed_at(*after);
  const auto is_beside = [&, near = 3 * moved_ + vanished * duration_](const Contact& other) {
    return other.row == row && other.sign == sign && other.earliest == arc.earliest &&
           other.from - near <= arc.to && arc.from <= other.to + near &&
           (!other.is_touch() || other.is_inside(other.from));
  };
  // A jump's linear model leaves the state off by up to its step's worth.
  if (std::ranges::any_of(held_.arcs, is_beside) ||
      (model_.is_singular() && excess_at(top) < moved_ / (crowded * width_)))
    return;
  if (arc.order >= max_arc_order) {
    arc.from = arc.to = at.elapsed_at(top);
  } else if (model_.is_singular() && !open_at_jump(arc, at.elapsed_at(top))) {
    return;
  }
  active_.arcs.push_back(arc);
  changed_ = true;
}

}  // namespace rachford
