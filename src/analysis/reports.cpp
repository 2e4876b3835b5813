#include "analysis/reports.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {
namespace {

using Stretch = std::array<double, 2>;

/// Shares of a row's size. A row is near its bound within the first, and on it within the second.
/// On an arc without a multiplier, the slack is as large as the root of the gap.
constexpr double contact_share = 1e-5;
constexpr double tight = 1e-11;
/// The share of a stretch's multiplier that may lie outside it, at either end.
constexpr double stray = 1e-3;

/// One time of one side of a row.
struct Station {
  double elapsed;
  double slack;  ///< Over the row's size.
  double mass;   ///< Of the multiplier about that time, with the side's sign taken off.
};

struct RowSide {
  const QuadraticModel::Label& label;
  const char* name;
  double size;
  std::vector<Station> stations;
};

std::vector<Station> stations_on(const Course& course, Index r, double sign, double size) {
  std::vector<Station> stations;
  for (const Span& span : course.spans()) {
    const Matrix& bounds = sign > 0 ? span.upper : span.lower;
    if (!std::isfinite(bounds(0, r))) {
      stations.push_back({(span.begin + span.end) / 2, infinity, 0});
      continue;
    }
    const bool equal = span.lower.col(r) == span.upper.col(r);
    const legendre::Polynomial slacks = sign * (bounds.col(r) - span.rows.col(r)) / size;
    const legendre::Polynomial series = legendre::interpolate(slacks);
    stations.push_back({span.begin, legendre::evaluate(series, -1), 0});
    for (Index j = 0; j < legendre::terms; ++j) {
      const double mass = sign * span.densities(j, r) * span.weight(j);
      stations.push_back({span.time_at(j), slacks[j], equal ? mass : std::max(mass, 0.0)});
    }
    stations.push_back({span.end, legendre::evaluate(series, 1), 0});
  }
  return stations;
}

/// Calls visit(RowSide) for each side that is finite somewhere.
template <typename Visit>
void for_each_side(const Course& course, const std::vector<Atom>& atoms, const Violation& violation,
                   const Visit& visit) {
  for (const QuadraticModel::Label& label : course.model().labels()) {
    const Index r = label.place;
    const double size =
        std::max((label.is_point ? violation.point_sizes : violation.row_sizes)[r], 1e-300);
    const bool equal =
        label.is_point ? course.model().points()[r].lower == course.model().points()[r].upper
                       : std::ranges::all_of(course.spans(), [&](const Span& span) {
                           return span.lower.col(r) == span.upper.col(r) ||
                                  (span.upper(0, r) == infinity && span.lower(0, r) == -infinity);
                         });
    for (const double sign : {-1, 1}) {
      if (equal && sign < 0) continue;
      RowSide side{label, equal ? "equal" : sign > 0 ? "upper" : "lower", size, {}};
      if (label.is_point) {
        const PointRow& row = course.model().points()[r];
        const double value = row.weights.dot(course.state_at(course.knot_at(row.elapsed)));
        side.stations = {
            {row.elapsed, sign * ((sign > 0 ? row.upper : row.lower) - value) / size, 0}};
      } else {
        side.stations = stations_on(course, r, sign, size);
      }
      if (std::ranges::all_of(side.stations,
                              [](const Station& at) { return at.slack == infinity; }))
        continue;
      for (const Atom& atom : atoms) {
        if (atom.of_point != label.is_point || atom.row != r || (!equal && sign * atom.mass < 0))
          continue;
        const double slack =
            sign * (atom.bound - atom.weights.dot(course.state_at(atom.knot))) / size;
        side.stations.push_back({course.witness().elapsed[atom.knot], slack, sign * atom.mass});
      }
      std::ranges::stable_sort(side.stations, {}, &Station::elapsed);
      visit(side);
    }
  }
}

/// Where a run of stations that are near the bound is on it: the hull of its multiplier and of its
/// tight stations. The slack alone would blur a junction, since it may vanish to third order there.
std::optional<Stretch> active_part(std::span<const Station> run, double least_mass) {
  double total = 0, moment = 0;
  for (const Station& at : run) {
    total += std::abs(at.mass);
    moment += std::abs(at.mass) * at.elapsed;
  }
  Stretch part{infinity, -infinity};
  double so_far = 0;
  for (const Station& at : run) {
    const double before = std::exchange(so_far, so_far + std::abs(at.mass));
    const bool bears = total > least_mass && so_far > stray * total && before < (1 - stray) * total;
    if (bears || at.slack <= tight)
      part = {std::min(part[0], at.elapsed), std::max(part[1], at.elapsed)};
  }
  if (part[0] > part[1]) return std::nullopt;
  // Around a touch the slack is a parabola, which is near the bound for far longer than on it.
  if (part[1] - part[0] > 0.2 * (run.back().elapsed - run.front().elapsed)) return part;
  const double touch =
      total > least_mass ? std::clamp(moment / total, part[0], part[1]) : (part[0] + part[1]) / 2;
  return Stretch{touch, touch};
}

/// Whether a row leaves its bound between two contacts by no more than the solver's error, which
/// grows with their distance.
bool is_sag(std::span<const Station> between, double duration) {
  const double length = (between.back().elapsed - between.front().elapsed) / duration;
  return std::ranges::all_of(
      between, [&](const Station& at) { return at.slack <= 50 * contact_share * length * length; });
}

}  // namespace

std::vector<ConstraintReport> constraint_reports(const Course& course,
                                                 const std::vector<Atom>& atoms,
                                                 const Violation& violation, double cost_size) {
  const double t0 = course.model().plant().t0();
  std::vector<ConstraintReport> reports;
  for_each_side(course, atoms, violation, [&](const RowSide& side) {
    ConstraintReport& report =
        reports.emplace_back(ConstraintReport{side.label.name, side.name, {}, 0});
    const std::vector<Station>& stations = side.stations;
    const auto is_near = [](const Station& at) { return at.slack <= contact_share; };
    for (auto first = std::ranges::find_if(stations, is_near); first != stations.end();) {
      auto end = std::find_if_not(first, stations.end(), is_near);
      for (auto next = std::find_if(end, stations.end(), is_near);
           next != stations.end() && is_sag({end, next}, course.model().plant().duration());
           next = std::find_if(end, stations.end(), is_near)) {
        end = std::find_if_not(next, stations.end(), is_near);
      }
      if (const auto part = active_part({first, end}, 1e-9 * cost_size / side.size)) {
        report.active.push_back({t0 + (*part)[0], t0 + (*part)[1]});
      }
      first = std::find_if(end, stations.end(), is_near);
    }
    // An interior-point method leaves a trace of multiplier on a bound that is never reached.
    for (const Station& at : stations) report.sensitivity -= report.active.empty() ? 0 : at.mass;
  });
  return reports;
}

std::vector<ConstraintReport> rows_in_conflict(const Course& course, const std::vector<Atom>& atoms,
                                               const Violation& violation, double least) {
  const double t0 = course.model().plant().t0();
  std::vector<ConstraintReport> reports;
  for_each_side(course, atoms, violation, [&](const RowSide& side) {
    ConstraintReport report{side.label.name, side.name, {}, not_a_number};
    const std::vector<double>& knots = course.witness().elapsed;
    for (const Station& at : side.stations) {
      if (std::abs(at.mass) * side.size * (1 + std::max(-at.slack, 0.0)) <= least) continue;
      // Stations in one element belong to one stretch, which may go on into the next.
      const auto after = std::lower_bound(knots.begin() + 1, knots.end() - 1, at.elapsed);
      const bool is_spread =
          !report.active.empty() && report.active.back()[0] < report.active.back()[1];
      const auto reach = after - (is_spread && after - knots.begin() > 1 ? 2 : 1);
      if (report.active.empty() || report.active.back()[1] < t0 + *reach)
        report.active.push_back({t0 + at.elapsed, 0});
      report.active.back()[1] = t0 + at.elapsed;
    }
    if (!report.active.empty()) reports.push_back(std::move(report));
  });
  return reports;
}

}  // namespace rachford
