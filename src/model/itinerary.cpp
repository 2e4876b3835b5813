#include "model/itinerary.hpp"

#include <algorithm>
#include <utility>

#include "model/scheme.hpp"

namespace rachford {
namespace {

std::vector<double> between(const std::vector<double>& times, double from, double to) {
  return {std::ranges::upper_bound(times, from), std::ranges::lower_bound(times, to)};
}

}  // namespace

Itinerary::Itinerary(Problem problem) : plant_(std::move(problem)) {
  const auto add = [&](double t, PartialState x) {
    x.resize(states());
    stops_.push_back({t, x, conditions_});
    conditions_ += static_cast<Index>(count_fixed(x));
  };
  add(plant_.t0, plant_.x0);
  add(plant_.tf, plant_.xf);
  targets_ = std::exchange(plant_.e, {});
  first_target_ = std::exchange(conditions_, conditions_ + std::ssize(targets_));
  for (const Waypoint& waypoint : std::exchange(plant_.waypoints, {})) add(waypoint.t, waypoint.x);
  std::ranges::sort(stops_, {}, &Stop::t);
  start_rows_ = std::exchange(plant_.E0, {});
  end_rows_ = std::exchange(plant_.Ef, {});
  std::ranges::sort(breaks_ = std::exchange(plant_.breaks, {}));
  std::ranges::sort(probes_ = std::exchange(plant_.probes, {}));
}

Index Itinerary::nearest_stop(double elapsed) const {
  const double t = time(0) + elapsed;
  const auto after = std::partition_point(stops_.begin() + 1, stops_.end() - 1,
                                          [&](const Stop& stop) { return stop.t < t; });
  return after - stops_.begin() - (t - (after - 1)->t < after->t - t ? 1 : 0);
}

Section Itinerary::cut(Index first, Index last, const Vector& start, const Vector& end) const {
  Section section{plant_, {}};
  Problem& problem = section.problem;
  const auto take = [&](Index stop, const Vector& pinned) {
    PartialState state = stops_[stop].x;
    for (Index i = 0, row = stops_[stop].first_row; i < states(); ++i) {
      if (state[i]) {
        section.rows.push_back(row++);
      } else if (pinned.size() > 0) {
        state[i] = pinned[i];
        section.rows.push_back(-1);
      }
    }
    return state;
  };
  problem.t0 = time(first);
  problem.tf = time(last);
  problem.breaks = between(breaks_, problem.t0, problem.tf);
  problem.probes = between(probes_, problem.t0, problem.tf);
  problem.x0 = take(first, start);
  problem.xf = take(last, end);
  if (end_rows_.empty() ? first == 0 : last == last_stop()) {
    problem.E0 = start_rows_;
    problem.Ef = end_rows_;
    problem.e = targets_;
    for (Index j = 0; j < std::ssize(targets_); ++j) section.rows.push_back(first_target_ + j);
  }
  for (Index stop = first + 1; stop < last; ++stop)
    problem.waypoints.push_back({time(stop), take(stop, {})});
  return section;
}

}  // namespace rachford
