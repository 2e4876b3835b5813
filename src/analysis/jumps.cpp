#include "analysis/jumps.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

#include "algebra/bernstein.hpp"

namespace rachford {
namespace {

/// An interior-point method leaves a control within this share of its size from a level.
constexpr double resting = 1e-6;
/// A ripple touches a level with fewer coefficients in a row than this, and a polynomial needs no
/// more to pass from one level to another.
constexpr std::size_t few = 3;
/// A passage may also be this share of the phases on either side, or the second if the control
/// spends it near their levels.
constexpr double brief = 1e-3;
constexpr double lingering = 0.05;

/// A Bernstein coefficient stands for the control on its own ninth of the element.
struct Tick {
  double begin, width, value;
  double rest;  ///< The value of its level.
  Level level;
};

/// Consecutive ticks at one level.
struct Run {
  std::size_t first, end;
  Level level;
};

double size_of(const ElementTrajectory& trajectory, Index i) {
  return std::max(trajectory.model().jump_sizes()[i] / 100,
                  trajectory.highest[trajectory.model().states() + i]);
}

std::vector<Tick> ticks_of(const ElementTrajectory& trajectory, Index i, double size) {
  const QuadraticModel& model = trajectory.model();
  const Witness& witness = trajectory.witness();
  using Bernstein = Eigen::Matrix<double, control_terms, 1>;
  static const Eigen::Matrix<double, control_terms, control_terms> to_bernstein =
      bernstein::from_legendre(control_terms);
  const auto coefficients = [&](const legendre::Polynomial& values) -> Bernstein {
    if (is_level(values)) return Bernstein::Constant(values[0]);
    return to_bernstein.lazyProduct(legendre::interpolate(values).head<control_terms>());
  };
  std::vector<Tick> ticks;
  ticks.reserve(trajectory.elements() * control_terms);
  for (Index k = 0; k < trajectory.elements(); ++k) {
    const double begin = witness.elapsed[k], width = witness.elapsed[k + 1] - begin;
    const Span& span = trajectory.span_of(k, 0);
    legendre::Polynomial lows = span.lower.col(i), highs = span.upper.col(i),
                         fuel = trajectory.terms_on(span).fuel[i];
    const bool is_whole = span.to == 1 || !model.plant().is_time_varying();
    for (Index j = 0; j < legendre::terms && !is_whole; ++j) {
      const double elapsed = begin + (1 + legendre::tables().nodes[j]) / 2 * width;
      const RunningTerms& at = trajectory.terms_at(model.cell_at(elapsed), elapsed);
      lows[j] = at.lower[i];
      highs[j] = at.upper[i];
      fuel[j] = at.fuel[i];
    }
    const Bernstein lower = coefficients(lows), upper = coefficients(highs);
    const Bernstein u = to_bernstein.lazyProduct(trajectory.control_on(k, i).head<control_terms>());
    for (int j = 0; j < control_terms; ++j) {
      Tick& tick = ticks.emplace_back(
          Tick{begin + j * width / control_terms, width / control_terms, u[j], 0, Level::free});
      if (u[j] <= lower[j] + resting * size) {
        tick.level = Level::lower;
        tick.rest = lower[j];
      } else if (u[j] >= upper[j] - resting * size) {
        tick.level = Level::upper;
        tick.rest = upper[j];
      } else if (peak(fuel) > 0 && std::abs(u[j]) <= resting * size) {
        tick.level = Level::zero;
      }
    }
  }
  return ticks;
}

class Reading {
 public:
  Reading(const ElementTrajectory& trajectory, Index control)
      : size_(size_of(trajectory, control)), ticks_(ticks_of(trajectory, control, size_)) {
    for (std::size_t j = 0; j < ticks_.size(); ++j) extend({j, j + 1, ticks_[j].level});
    relabel([&](std::size_t k) {
      return runs_[k].end - runs_[k].first < few ? Level::free : runs_[k].level;
    });
    // Where the mesh closes in on a junction, the cost no longer tells the control where to be.
    for (std::size_t k = 0; k + 1 < runs_.size(); ++k) move_edge(runs_[k], runs_[k + 1]);
    relabel([&](std::size_t k) { return is_stray(k) ? runs_[k - 1].level : runs_[k].level; });
    relabel([&](std::size_t k) { return is_ripple(k) ? Level::free : runs_[k].level; });
  }

  [[nodiscard]] std::vector<Phase> phases() const {
    std::vector<Phase> phases{{0, runs_[0].level, false}};
    for (std::size_t k = 1; k < runs_.size(); ++k) {
      const double begin = is_passage(k) ? jump_through(runs_[k++]) : ticks_[runs_[k].first].begin;
      phases.push_back({begin, runs_[k].level});
    }
    return phases;
  }

 private:
  [[nodiscard]] double length(const Run& run) const {
    return ticks_[run.end - 1].begin + ticks_[run.end - 1].width - ticks_[run.first].begin;
  }

  void extend(const Run& run) {
    if (!runs_.empty() && runs_.back().level == run.level) {
      runs_.back().end = run.end;
    } else {
      runs_.push_back(run);
    }
  }

  template <typename LevelOf>
  void relabel(const LevelOf& level_of) {
    std::vector<Run> runs = runs_;
    for (std::size_t k = 0; k < runs.size(); ++k) runs[k].level = level_of(k);
    runs_.clear();
    for (const Run& run : runs) extend(run);
  }

  /// Gives a level the ticks of a free neighbour that only linger near it before they jump.
  void move_edge(Run& before, Run& after) {
    const bool forward = after.level == Level::free;
    if (!forward && before.level != Level::free) return;
    const Run& free = forward ? after : before;
    const double rest = ticks_[forward ? after.first - 1 : after.first].rest;
    double area = resting / 10 * size_ * std::max(length(before), length(after));
    for (std::size_t count = 0; count < free.end - free.first && area > 0; ++count) {
      const Tick& tick = ticks_[forward ? free.first + count : free.end - 1 - count];
      if (std::abs(tick.value - rest) > brief * size_) {
        before.end = after.first = forward ? after.first + count : after.first - count;
        ticks_[forward ? after.first - 1 : after.first].rest = rest;
        return;
      }
      area -= tick.width * std::abs(tick.value - rest);
    }
  }

  [[nodiscard]] bool is_inner(std::size_t k) const { return k > 0 && k + 1 < runs_.size(); }

  /// ∫ of the control's distance from the nearer of the levels on either side of a run, without the
  /// ticks that add most to it.
  [[nodiscard]] double unrest(const Run& run, std::size_t left_out = 0) const {
    const double before = ticks_[run.first - 1].rest, after = ticks_[run.end].rest;
    std::vector<double> areas;
    for (std::size_t j = run.first; j < run.end; ++j) {
      areas.push_back(ticks_[j].width * std::min(std::abs(ticks_[j].value - before),
                                                 std::abs(ticks_[j].value - after)));
    }
    std::ranges::sort(areas);
    areas.resize(areas.size() - std::min(left_out, areas.size()));
    return std::accumulate(areas.begin(), areas.end(), 0.0);
  }

  /// An area that the longer of a run's neighbours could hide.
  [[nodiscard]] double unnoticed(std::size_t k) const {
    return resting / 10 * size_ * std::max(length(runs_[k - 1]), length(runs_[k + 1]));
  }

  /// Whether a free run only strays from one level, by no more than it could unnoticed on a phase.
  [[nodiscard]] bool is_stray(std::size_t k) const {
    if (!is_inner(k) || runs_[k].level != Level::free || runs_[k - 1].level != runs_[k + 1].level)
      return false;
    return unrest(runs_[k]) <= unnoticed(k);
  }

  [[nodiscard]] double widest_tick(const Run& run) const {
    const auto ticks = std::span(ticks_).subspan(run.first, run.end - run.first);
    return std::ranges::max(ticks, {}, &Tick::width).width;
  }

  /// Whether a run beside a free arc is so short that it only belongs to that arc's end.
  [[nodiscard]] bool is_ripple(std::size_t k) const {
    if (!is_inner(k)) return false;
    const auto if_free = [&](const Run& run) { return run.level == Level::free ? length(run) : 0; };
    const Run &before = runs_[k - 1], &after = runs_[k + 1];
    const double between = std::min(
        {if_free(before), if_free(after), std::max(widest_tick(before), widest_tick(after))});
    return length(runs_[k]) < std::max(between, brief * std::max(if_free(before), if_free(after)));
  }

  [[nodiscard]] bool is_passage(std::size_t k) const {
    const Run& run = runs_[k];
    if (!is_inner(k) || run.level != Level::free) return false;
    const Run &before = runs_[k - 1], &after = runs_[k + 1];
    const double height = std::abs(ticks_[run.first - 1].rest - ticks_[run.end].rest);
    const double shorter = std::min(length(before), length(after));
    if (before.level == after.level || height == 0) return false;
    if (unrest(run, few) <= unnoticed(k) || length(run) <= brief * shorter) return true;
    // A free arc that is as short and as near a level is flatter.
    return length(run) <= lingering * shorter && unrest(run) > height * length(run) / 100 &&
           unrest(run) <= brief * height * shorter;
  }

  [[nodiscard]] double jump_through(const Run& passage) const {
    const Tick &before = ticks_[passage.first - 1], &after = ticks_[passage.end];
    double lasts = 0;  // How long the earlier level must go on for the same integral.
    for (std::size_t j = passage.first; j < passage.end; ++j)
      lasts += ticks_[j].width * (ticks_[j].value - after.rest) / (before.rest - after.rest);
    return ticks_[passage.first].begin + std::clamp(lasts, 0.0, length(passage));
  }

  double size_;
  std::vector<Tick> ticks_;
  std::vector<Run> runs_;
};

}  // namespace

std::vector<Phase> phases_between_jumps(const ElementTrajectory& trajectory, Index control) {
  return Reading(trajectory, control).phases();
}

}  // namespace rachford
