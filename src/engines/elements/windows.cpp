#include "engines/elements/windows.hpp"

#include <algorithm>
#include <cmath>

#include "engines/elements/bracket.hpp"
#include "engines/elements/junction_steps.hpp"

namespace rachford {
namespace {

/// A free control that jumps because another one does needs no knot of its own. It would only get a
/// sliver of an element, and a spike there.
Schedule without_echoes(Schedule schedule, double duration) {
  for (std::vector<Phase>& phases : schedule) {
    for (std::size_t k = phases.size(); k-- > 1;) {
      if (phases[k].level != Level::free || phases[k - 1].level != Level::free) continue;
      const double time = phases[k].begin,
                   next = k + 1 < phases.size() ? phases[k + 1].begin : duration;
      const double reach = blur * std::min(time - phases[k - 1].begin, next - time);
      const auto has_a_junction = [&](const std::vector<Phase>& other) {
        const auto found = std::ranges::lower_bound(other, time - reach, {}, &Phase::begin);
        return &other != &phases && found != other.end() && found->begin < time + reach;
      };
      if (std::ranges::any_of(schedule, has_a_junction))
        phases.erase(phases.begin() + static_cast<Index>(k));
    }
  }
  return schedule;
}

}  // namespace

Windows::Windows(const QuadraticModel& model, Mesh& mesh, const Schedule& schedule)
    : model_(model),
      mesh_(mesh),
      duration_(mesh.elements().back().end),
      first_knots_(mesh.knots()),
      first_(without_echoes(schedule, duration_)),
      schedule_(first_) {
  for (Index i = 0; i < std::ssize(schedule_); ++i) {
    for (std::size_t k = 1; k < schedule_[i].size(); ++k) {
      junctions_.push_back(
          {i, k, 0,
           schedule_[i][k].level == Level::free || schedule_[i][k - 1].level == Level::free});
    }
  }
}

void Windows::open(const std::vector<double>& added) {
  for (Junction& junction : junctions_) {
    if (!junction.is_fitted())
      schedule_[junction.control][junction.phase] = first_[junction.control][junction.phase];
  }
  for (Junction& junction : junctions_) {
    const double doubt = phase_of(junction).doubt;
    junction.window = junction.is_fitted() ? limited(junction, doubt) : doubt;
    junction.was_inside = false;
  }
  knots_ = joined(cleared_knots(), added);
}

void Windows::strike(const std::vector<bool>& marked) {
  for (Junction& junction : junctions_) {
    const auto is_marked = [&](double side) {
      return marked[mesh_.element_at(time_of(junction) + side * same_time * duration_)];
    };
    junction.strikes += is_marked(-1) || is_marked(1) ? 1 : 0;
  }
}

void Windows::give_up_free_arcs() {
  for (Junction& junction : junctions_) junction.strikes += junction.at_free_arc ? 2 : 0;
}

std::pair<double, double> Windows::neighbours(const Junction& junction) const {
  const std::vector<Phase>& phases = schedule_[junction.control];
  return {phases[junction.phase - 1].begin,
          junction.phase + 1 < phases.size() ? phases[junction.phase + 1].begin : duration_};
}
double Windows::room_of(const Junction& junction) const {
  const auto [before, after] = neighbours(junction);
  return std::min(time_of(junction) - before, after - time_of(junction));
}
double Windows::limited(const Junction& junction, double window) const {
  if (window == 0) return 0;
  return std::min(std::max(window, same_time * duration_), room_of(junction) / 5);
}

bool Windows::ends_a_cell(double knot) const {
  return knot == duration_ || model_.cell_at(knot).begin == knot;
}

/// The first knots without those that closed in on each junction, up to some share of the
/// widest element nearby.
std::vector<double> Windows::cleared_knots() const {
  const std::vector<double>& knots = first_knots_;
  std::vector<bool> dropped(knots.size());
  for (const Junction& junction : junctions_) {
    if (!junction.is_fitted()) continue;
    const double time = time_of(junction);
    const auto [before, after] = neighbours(junction);
    const Index next = std::ranges::upper_bound(knots, time) - knots.begin();
    for (const auto& [step, reach] : {std::pair{-1, time - before}, {1, after - time}}) {
      const Index first = step > 0 ? std::min(next, std::ssize(knots) - 1) : next - 1;
      const auto away = [&](Index k) { return std::abs(knots[k] - time); };
      Index last = first;
      double widest = away(first);
      for (; !ends_a_cell(knots[last]) && away(last) < reach; last += step)
        widest = std::max(widest, away(last + step) - away(last));
      for (Index k = first; k != last && away(k) < std::min(widest, reach) / 2.5; k += step)
        dropped[k] = true;
    }
  }
  std::vector<double> kept;
  for (std::size_t k = 0; k < knots.size(); ++k) {
    if (!dropped[k]) kept.push_back(knots[k]);
  }
  return kept;
}

bool Windows::cut(bool with_windows) {
  std::vector<double> added;
  bool any = false;
  for (const Junction& junction : junctions_) {
    if (!junction.is_fitted()) continue;
    const double window = with_windows ? junction.window : 0;
    added.insert(added.end(), {time_of(junction) - window, time_of(junction) + window});
    any = any || window > 0;
  }
  std::ranges::sort(added);
  if (with_windows && !any) return false;
  mesh_.recut(joined(knots_, added));
  hold_levels(with_windows);
  return any;
}

void Windows::hold_levels(bool with_windows) {
  const double rounding = 2 * coincident * duration_;
  auto junction = junctions_.begin();
  for (Index i = 0; i < std::ssize(schedule_); ++i) {
    double from = 0;
    for (std::size_t k = 0; k < schedule_[i].size(); ++k) {
      double to = duration_, margin = 0;
      if (k + 1 < schedule_[i].size()) {
        to = time_of(*junction);
        margin = with_windows || !junction->is_fitted() ? junction->window : 0;
        ++junction;
      }
      for (Index e = mesh_.element_at(from); e < std::ssize(mesh_.elements()); ++e) {
        if (mesh_.elements()[e].end > to - margin + rounding) break;
        if (mesh_.elements()[e].begin >= from - rounding) mesh_.hold(e, i, schedule_[i][k].level);
      }
      from = to + margin;
    }
  }
}

Windows::Reading Windows::read(const Junction& junction, const Program& inner) const {
  const std::vector<Element>& elements = mesh_.elements();
  const auto on = [&](Index k) -> Vector {
    return inner.expansion().controls.col(k).segment(junction.control * control_terms,
                                                     control_terms);
  };
  const double rounding = 2 * coincident * duration_;
  const Index first = mesh_.element_at(time_of(junction) - junction.window + rounding),
              last = mesh_.element_at(time_of(junction) + junction.window - rounding);
  if (!junction.is_fitted() || first == 0 || last < first || last + 1 == std::ssize(elements))
    return {time_of(junction)};
  const Vector left = on(first - 1), right = on(last + 1);
  const double after = right.dot(legendre::basis_at(-1).head(control_terms));
  const double height = left.dot(legendre::basis_at(1).head(control_terms)) - after;
  if (std::abs(height) < aimed_control_error * model_.jump_sizes()[junction.control])
    return {time_of(junction)};
  Reading reading{elements[first].begin, peak(left.tail(2)) + peak(right.tail(2)) >
                                             aimed_control_error * std::abs(height)};
  for (Index k = first; k <= last; ++k)
    reading.time += elements[k].width() * (on(k)[0] - after) / height;
  return reading;
}

bool Windows::move_jumps(const Program& inner) {
  const bool broken = peak(inner.violations()) > aimed_violation / 10;
  std::vector<Reading> readings;
  for (const Junction& junction : junctions_) readings.push_back(read(junction, inner));
  bool open = false;
  for (std::size_t j = 0; j < junctions_.size(); ++j) {
    Junction& junction = junctions_[j];
    if (junction.window == 0 || !junction.is_fitted()) continue;
    const double window = junction.window, room = room_of(junction);
    const double move = std::clamp(readings[j].time - time_of(junction), -2 * window, 2 * window);
    schedule_[junction.control][junction.phase].begin += move;
    const bool at_edge = std::abs(move) > 0.9 * window;
    // A jump already lies where it costs no more than the gap. It need go further only to keep a
    // condition or a bound, or to spare a free arc a ripple.
    if (at_edge &&
        (broken || (junction.at_free_arc && readings[j].ripples && !junction.was_inside))) {
      junction.window = limited(junction, (broken ? 10 : 3) * window);
      open = true;
      continue;
    }
    junction.was_inside = true;
    open = open || window > 1.01 * std::max(vanished * room, same_time * duration_);
    junction.window = limited(
        junction,
        window * std::clamp(30 * std::min(window / room, std::abs(move) / window), 1e-3, 0.2));
  }
  return open;
}

}  // namespace rachford
