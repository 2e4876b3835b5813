#include "engines/elements/jump_reading.hpp"

#include <algorithm>
#include <cmath>
#include <span>

#include "engines/elements/aims.hpp"

namespace rachford {
namespace {

/// A jump within an element spreads over up to this many of its coefficients.
constexpr std::size_t ramp_ticks = 3;
/// A part of a span above this share is more than the misreading of an arc's end.
constexpr double large_part = 0.25;

/// A Bernstein coefficient stands for the control on its own ninth of the element.
struct Tick {
  double begin, width, value;
  double switching, slope;  ///< The switching function and its slope, in size.
  Mode mode;
};
using Run = std::span<Tick>;

double length_of(Run run) { return run.back().begin + run.back().width - run.front().begin; }

std::vector<Tick> ticks_of(const QuadraticModel& model, const std::vector<Element>& elements,
                           const Scales& scales, Index control, const Witness& pair) {
  std::vector<Tick> ticks;
  for (std::size_t k = 0; k < elements.size(); ++k) {
    const Element& element = elements[k];
    const ControlLaw law(model, element, control, scales);
    const auto own = law.ticks(pair, static_cast<Index>(k));
    const double step = element.width() / control_terms, fuel = law.price(Mode::positive)[0];
    for (int j = 0; j < control_terms; ++j) {
      const int next = std::max(j, 1);
      ticks.push_back({element.begin + j * step, step, own[j].value,
                       std::abs(std::abs(own[j].multiplier) - fuel),
                       std::abs(own[next].multiplier - own[next - 1].multiplier) / step,
                       own[j].mode});
    }
  }
  return ticks;
}

std::vector<Run> runs_of(Run ticks) {
  std::vector<Run> runs;
  for (auto first = ticks.begin(); first != ticks.end(); first = runs.back().end()) {
    runs.emplace_back(first, std::find_if(first, ticks.end(), [&](const Tick& tick) {
                        return tick.mode != first->mode;
                      }));
  }
  return runs;
}

/// The share of an interval that lies on `arcs`, which ascend by their stretches; if `except` is
/// given, on those of other bounds.
double share_on_arcs(double from, double to, const std::vector<Contact>& arcs,
                     const Contact* except = nullptr) {
  double sum = 0;
  for (auto arc = std::ranges::upper_bound(arcs, from, {}, &Contact::latest);
       arc != arcs.end() && arc->earliest < to; ++arc) {
    if (except == nullptr || arc->row != except->row || arc->sign != except->sign)
      sum += std::max(std::min(to, arc->to) - std::max(from, arc->from), 0.0);
  }
  return sum / (to - from);
}

std::vector<Contact> by_stretch(std::vector<Contact> arcs) {
  std::ranges::sort(arcs, {}, &Contact::earliest);
  return arcs;
}

/// Whether the control only passes between the values on either side: on all but a few ticks it is
/// near one of them, or the run is no longer than a few of its neighbours' ticks.
bool is_passage(Run run, const Tick& before, const Tick& after, double size) {
  double widest = std::max(before.width, after.width), unrest = 0, ramp = 0;
  for (const Tick& tick : run) {
    widest = std::max(widest, tick.width);
    const double area = tick.width * std::min(std::abs(tick.value - before.value),
                                              std::abs(tick.value - after.value));
    unrest += area;
    ramp = std::max(ramp, area);
  }
  return length_of(run) < (ramp_ticks + 0.5) * widest ||
         unrest - ramp < blur * size * length_of(run);
}

/// Where one row takes a free control over from another, that control jumps.
void add_jumps_between_arcs(const QuadraticModel& model, ActiveSet& active) {
  std::vector<Contact*> arcs;
  for (Contact& arc : active.arcs) {
    if (!arc.is_touch()) arcs.push_back(&arc);
  }
  std::ranges::sort(arcs, {}, &Contact::from);
  for (std::size_t j = 1; j < arcs.size(); ++j) {
    Contact &one = *arcs[j - 1], &next = *arcs[j];
    const double time = (one.to + next.from) / 2;
    if (!one.is_inside(one.to) || !one.is_inside(next.from) ||
        std::abs(one.to - next.from) > std::min(one.to - one.from, next.to - next.from) / 2)
      continue;
    const Vector gains =
        gain_of(model, one.row, time).weights.cwiseProduct(gain_of(model, next.row, time).weights);
    for (Index i = 0; i < gains.size(); ++i) {
      Modes& spans = active.modes[i];
      const auto after =
          std::ranges::upper_bound(spans, std::max(one.to, next.from), {}, &ModeSpan::begin);
      ModeSpan span = *(after - 1);
      if (gains[i] == 0 || !model.may_jump(i) || !is_free(span.mode) ||
          span.begin >= std::min(one.to, next.from))
        continue;
      span.begin = one.to = next.from = time;
      span.jumps = true;
      spans.insert(after, span);
      break;
    }
  }
}

}  // namespace

Modes modes_between_jumps(const QuadraticModel& model, const std::vector<Element>& elements,
                          const Scales& scales, Index control, const Witness& pair,
                          const std::vector<Contact>& arcs) {
  std::vector<Tick> ticks = ticks_of(model, elements, scales, control, pair);
  std::vector<Run> runs = runs_of(ticks);
  const std::vector<Contact> read = by_stretch(arcs);
  const auto is_on_arcs = [&](Run run) {
    return share_on_arcs(run[0].begin, run[0].begin + length_of(run), read) > 0.5;
  };
  for (std::size_t j = 1; j + 1 < runs.size(); ++j) {
    // A ripple of a free arc may touch a level.
    if (runs[j].size() < ramp_ticks && is_free(runs[j - 1][0].mode) &&
        runs[j + 1][0].mode == runs[j - 1][0].mode) {
      for (Tick& tick : runs[j]) tick.mode = runs[j - 1][0].mode;
    }
  }
  runs = runs_of(ticks);
  Modes modes;
  const auto add = [&](double begin, Mode mode, const Tick& before, const Tick& after) {
    if (!modes.empty() && modes.back().mode == mode) return;
    const double height = std::abs(before.value - after.value);
    // Where a control only passes from one limit to the next, the switching function doesn't
    // vanish.
    const Tick& held = is_free(mode) ? before : after;
    const bool is_hinge = (is_free(before.mode) || is_free(mode)) &&
                          height < blur * scales.rows[control] &&
                          held.switching > control_terms * held.slope * held.width;
    modes.push_back({begin, mode, !is_hinge && stretch_around(model, begin).is_inside(begin),
                     std::max(before.slope, after.slope) / height,
                     (before.value + after.value) / 2});
    if (!(modes.back().stiffness < infinity))
      modes.back().stiffness =
          scales.cost / std::pow(model.plant().duration() * scales.rows[control], 2);
  };
  // A little way into a run, past its ramp.
  const auto inner = [&](std::size_t j, bool from_end) -> const Tick& {
    const std::size_t depth = std::min(ramp_ticks, runs[j].size() / 2);
    return runs[j][from_end ? runs[j].size() - 1 - depth : depth];
  };
  for (std::size_t j = 0; j < runs.size(); ++j) {
    const Run run = runs[j];
    const double begin = run[0].begin, length = length_of(run);
    const bool is_between = j > 0 && j + 1 < runs.size() && is_free(run[0].mode);
    const bool is_brief = is_between && runs[j - 1][0].mode != runs[j + 1][0].mode &&
                          length < blur * std::min(length_of(runs[j - 1]), length_of(runs[j + 1]));
    if (is_brief || (is_between && (run.size() <= ramp_ticks || !is_on_arcs(run)) &&
                     is_passage(run, runs[j - 1].back(), runs[j + 1][0], scales.rows[control]))) {
      const double before = runs[j - 1].back().value, after = runs[j + 1][0].value;
      double lasts = 0;  // How long the earlier value must go on for the same integral.
      for (const Tick& tick : run) lasts += tick.width * (tick.value - after) / (before - after);
      add(begin + std::clamp(lasts, 0.0, length), runs[j + 1][0].mode, inner(j - 1, true),
          inner(j + 1, false));
    } else {
      add(begin, run[0].mode, inner(j > 0 ? j - 1 : 0, true), inner(j, false));
    }
  }
  return modes;
}

void fit_arcs_to_modes(const QuadraticModel& model, ActiveSet& active) {
  const double duration = model.plant().duration();
  const std::vector<Contact> read = by_stretch(active.arcs);
  std::erase_if(active.arcs, [&](Contact& arc) {
    if (arc.is_touch()) return false;
    const Vector gains = gain_of(model, arc.row, (arc.from + arc.to) / 2).weights;
    // The free span that holds most of the arc.
    double from = 0, to = 0, most = 0;
    for (Index i = 0; i < gains.size(); ++i) {
      if (gains[i] == 0) continue;
      if (!model.may_jump(i)) return false;
      const Modes& spans = active.modes[i];
      for (auto span = std::ranges::upper_bound(spans, arc.from, {}, &ModeSpan::begin) - 1;
           span != spans.end() && span->begin < arc.to; ++span) {
        const double end = span + 1 == spans.end() ? duration : (span + 1)->begin;
        double shared = std::min(end, arc.to) - std::max(span->begin, arc.from);
        // A level itself may hold the row on its bound, as no thrust holds a speed.
        if (!is_free(span->mode))
          shared = shared > (1 - large_part) * (end - span->begin) ? epsilon * shared : 0;
        if (shared > most)
          std::tie(from, to, most) =
              std::tuple(std::max(span->begin, arc.earliest), std::min(end, arc.latest), shared);
      }
    }
    if (most == 0) {
      arc.from = arc.to = !arc.is_inside(arc.from) ? arc.from
                          : !arc.is_inside(arc.to) ? arc.to
                                                   : (arc.from + arc.to) / 2;
      return arc.order < (arc.is_inside(arc.from) ? max_arc_order : 1);
    }
    // Beside it in the span may lie another row's arc, or a singular one.
    const auto is_taken = [&](double begin, double end) {
      return end > begin && (share_on_arcs(begin, end, read, &arc) > 0.5 ||
                             (end - begin > large_part * (to - from) &&
                              share_on_arcs(begin, end, read) < large_part));
    };
    if (!is_taken(from, arc.from)) arc.from = from;
    if (!is_taken(arc.to, to)) arc.to = to;
    return false;
  });
  join_arcs(active.arcs, 0);
  add_jumps_between_arcs(model, active);
}

}  // namespace rachford
