#include "engines/elements/precedent.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "engines/elements/junction_steps.hpp"

namespace rachford {
namespace {

std::vector<double*> junctions_in(ActiveSet& active) {
  std::vector<double*> times;
  for (Contact& arc : active.arcs) times.insert(times.end(), {&arc.from, &arc.to});
  for (Modes& spans : active.modes) {
    for (ModeSpan& span : spans) times.push_back(&span.begin);
  }
  return times;
}

/// From the elapsed times of a precedent to those of a model.
class HorizonMove {
 public:
  HorizonMove(const Precedent& precedent, const QuadraticModel& model)
      : delay(model.plant().t0() - precedent.t0),
        model_(model),
        old_end_(precedent.duration),
        end_(model.plant().duration()) {
    if (!(delay > 0 && delay < old_end_)) delay = 0;
  }

  [[nodiscard]] double stretched(double time) const { return time / old_end_ * end_; }

  /// What lasted to the end still does, and what rounding has moved off a break goes back.
  double operator()(double time) const {
    if (time == old_end_) return end_;
    time = std::clamp(delay == 0 ? stretched(time) : time - delay, 0.0, end_);
    const Contact stretch = stretch_around(model_, time);
    if (time - stretch.earliest < vanished * end_) return stretch.earliest;
    return stretch.latest - time < vanished * end_ ? stretch.latest : time;
  }

  double delay;

 private:
  const QuadraticModel& model_;
  double old_end_, end_;
};

void move_arcs(std::vector<Contact>& arcs, const HorizonMove& moved, const QuadraticModel& model) {
  for (const Contact& old : std::exchange(arcs, {})) {
    if (moved.delay > 0 && old.to <= moved.delay) continue;
    const double from = moved(old.from), to = moved(old.to);
    // A touch at a break belongs to the side that it was on.
    const bool is_before_break = old.is_touch() && old.to == old.latest;
    Contact arc =
        arc_near(model, old.row, old.sign, is_before_break ? std::nextafter(to, 0.0) : from);
    arc.from = from;
    arc.to = std::min(to, arc.latest);
    arc.stiffness = old.stiffness;
    if (old.is_touch() || (arc.from < arc.to && arc.order <= max_arc_order)) arcs.push_back(arc);
  }
}

void move_spans(Modes& spans, const HorizonMove& moved, const QuadraticModel& model) {
  for (ModeSpan span : std::exchange(spans, {})) {
    span.begin = moved(span.begin);
    span.jumps = span.jumps && stretch_around(model, span.begin).is_inside(span.begin);
    while (!spans.empty() && spans.back().begin >= span.begin) spans.pop_back();
    if (span.begin < model.plant().duration()) spans.push_back(span);
  }
}

}  // namespace

bool Precedent::has_contacts() const {
  return !active.arcs.empty() || std::ranges::any_of(active.modes, [](const Modes& spans) {
    return spans.size() > 1 || !is_free(spans[0].mode);
  });
}

void Precedent::follow(Precedent before) {
  const auto kind = [](const Contact& arc) {
    return std::tuple(arc.row, arc.sign, arc.is_touch());
  };
  const auto have_same_modes = [](const Modes& one, const Modes& other) {
    return std::ranges::equal(one, other, {}, &ModeSpan::mode, &ModeSpan::mode);
  };
  const double delay = t0 - before.t0;
  if (!(delay > 0) || !std::ranges::equal(before.active.arcs, active.arcs, {}, kind, kind) ||
      !std::ranges::equal(before.active.modes, active.modes, have_same_modes))
    return;
  std::ranges::transform(
      junctions_in(before.active), junctions_in(active), std::back_inserter(speeds),
      [&](const double* from, const double* to) { return (*to - *from) / delay; });
}

std::optional<ActiveSet> Precedent::guess_for(const QuadraticModel& model) const {
  if (sizes.states.size() != model.states() || sizes.rows.size() != model.rows() ||
      std::ssize(active.modes) != model.controls())
    return std::nullopt;
  const HorizonMove moved(*this, model);
  ActiveSet guess = active;
  const std::vector<double*> times = junctions_in(guess);
  for (std::size_t j = 0; j < speeds.size(); ++j) {
    // One that lies on an end or on a break stays there.
    const double time = moved(*times[j]), step = (1 + speeds[j]) * moved.delay;
    const Contact stretch = stretch_around(model, time);
    if (stretch.is_inside(time) && stretch.is_inside(time + step)) *times[j] += step;
  }
  move_arcs(guess.arcs, moved, model);
  for (Index i = 0; i < model.controls(); ++i) {
    move_spans(guess.modes[i], moved, model);
    if (!model.may_jump(i) && std::ranges::any_of(guess.modes[i], &ModeSpan::jumps))
      return std::nullopt;
  }
  // Without breaks, what the smooth parts need is set by the plant and the horizon's ends.
  for (double& cut : guess.cuts)
    cut = model.plant().cells().size() > 1 ? moved(cut) : moved.stretched(cut);
  guess.point_signs.resize(model.points().size());
  guess.cost_size = 0;
  return guess;
}

}  // namespace rachford
