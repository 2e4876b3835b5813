#include "analysis/reports.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>

namespace rachford {
namespace {

using Stretch = std::array<double, 2>;

/// Shares of a side's size. A row is near its bound within the first, and on it within the second.
/// On an arc without a multiplier, the slack is as large as the root of the gap.
constexpr double contact_share = 1e-5;
constexpr double tight = 1e-11;
/// Between two contacts the solver's error grows with the square of their distance, to this.
constexpr double deepest_sag = 50 * contact_share;
/// A multiplier is weighed over this share of the horizon on either side of a time.
constexpr double neighbourhood = 0.01;
/// The share of that which may lie outside the contact, at either end.
constexpr double stray = 1e-3;
/// An interior-point method leaves multiplier × slack at some 1e-12 of the cost everywhere. A
/// multiplier is real if it is this many times its slack, each over its size, and above the floor.
constexpr double dominance = 1e3;
constexpr double least_multiplier = 1e-9;
/// The gap leaves a row open by its root over the cost at that time. Where the cost is less than
/// this many gaps, that is a hundredth of the row's size.
constexpr double determining = 1e4;

/// How much the cost counts at each time, as under a discount: its weights and prices then, at the
/// sizes that (x, u) has over the horizon.
struct LocalCost {
  Vector levels;    ///< Per span, with the part's cost scale for their mean.
  Vector absolute;  ///< No more than that, nor than those terms would come to over the horizon.
  double gap = 0;

  LocalCost(const Examination& examination, Index part) {
    const ElementTrajectory& trajectory = *examination.trajectory;
    const QuadraticModel& model = trajectory.model();
    const double scale = examination.scales[part], tolerance = examination.certificate().tolerance;
    gap = std::fmin(examination.gaps[part], tolerance * scale);
    absolute.setZero(std::ssize(trajectory.spans()));
    double integral = 0, rate = 0;
    for (const Span& span : trajectory.spans()) {
      if (&span == &trajectory.spans().front() || model.shape_varies()) {
        const TermNodes& data = trajectory.terms_on(span);
        rate = 0;
        for (Index j = 0; j < span.z.cols(); ++j) {
          if (model.part_of(j) != part) continue;
          const double fuel = j < model.states() ? 0 : peak(data.fuel[j - model.states()]),
                       size = trajectory.highest[j];
          const double apart = size + std::abs(data.reference[j][0]);
          rate += apart * apart * peak(data.h.entry(j, j)) + size * (peak(data.price[j]) + fuel);
        }
      }
      absolute[trajectory.index_of(span)] = rate * model.plant().duration();
      integral += rate * span.width();
    }
    levels = (absolute.array() > 0).select(absolute * (scale / integral), scale);
    absolute = (absolute.array() > 0).select(absolute.cwiseMin(levels), scale);
  }
};

/// Reads the contacts of one side from its slack and its multiplier at each time.
class ContactReader {
 public:
  ContactReader(const Examination& examination, const RowSide& side, const LocalCost& cost)
      : cost_(cost),
        duration_(examination.trajectory->model().plant().duration()),
        size_(side_size(examination, side)),
        stations_(
            stations_of(*examination.trajectory, examination.adjoint, side, deepest_sag * size_)) {
    for (Station& at : stations_) at.slack = at.slack == 0 ? 0 : at.slack / size_;
  }

  /// In elapsed times.
  std::vector<Stretch> contacts() {
    std::vector<Stretch> found;
    const auto is_near = [](const Station& at) { return at.slack <= contact_share; };
    const auto all_end = stations_.cend();
    for (auto first = std::find_if(stations_.cbegin(), all_end, is_near); first != all_end;) {
      auto end = std::find_if_not(first, all_end, is_near);
      for (auto next = std::find_if(end, all_end, is_near);
           next != all_end && is_sag({end - 1, next + 1});
           next = std::find_if(end, all_end, is_near)) {
        end = std::find_if_not(next, all_end, is_near);
      }
      if (const auto part = active_part({first, end})) found.push_back(*part);
      first = std::find_if(end, all_end, is_near);
    }
    return found;
  }

  /// Whether the side may be active, for all that the gap shows, at a time outside `contacts`.
  /// Those that end among such times lose that end.
  bool mark_unknown(std::vector<Stretch>& contacts) const {
    const auto is_open = [&](const Station& at) {
      const double cost = cost_.absolute[at.span];
      return cost < determining * cost_.gap && at.slack <= 3 * std::sqrt(cost_.gap / cost);
    };
    if (std::ranges::none_of(stations_, is_open)) return false;
    std::vector<bool> explained(stations_.size());
    std::vector<Stretch> known;
    for (Stretch contact : contacts) {
      const auto first = std::ranges::lower_bound(stations_, contact[0], {}, &Station::elapsed) -
                         stations_.begin();
      const auto end = std::ranges::upper_bound(stations_, contact[1], {}, &Station::elapsed) -
                       stations_.begin();
      for (const int way : {-1, 1}) {
        double& time = contact[way > 0 ? 1 : 0];
        Index j = std::clamp<Index>(way > 0 ? end - 1 : first, 0, std::ssize(stations_) - 1);
        if (is_open(stations_[j]) && mass_near(time) * size_ < determining * cost_.gap)
          time = not_a_number;
        for (; j >= 0 && j < std::ssize(stations_) && is_open(stations_[j]); j += way)
          explained[j] = true;
      }
      if (std::isnan(contact[0]) && std::isnan(contact[1])) {
        explained.assign(explained.size(), false);
        continue;
      }
      std::fill(explained.begin() + first, explained.begin() + std::max(first, end), true);
      known.push_back(contact);
    }
    contacts = std::move(known);
    for (std::size_t j = 0; j < stations_.size(); ++j) {
      if (!explained[j] && is_open(stations_[j])) return true;
    }
    return false;
  }

 private:
  [[nodiscard]] double mass_near(double elapsed) const {
    double mass = 0;
    auto at = std::ranges::lower_bound(stations_, elapsed - neighbourhood * duration_, {},
                                       &Station::elapsed);
    for (; at != stations_.end() && at->elapsed <= elapsed + neighbourhood * duration_; ++at)
      mass += std::abs(at->mass);
    return mass;
  }

  /// Where a run of stations that are near the bound is on it: the hull of those that are tight or
  /// bear a multiplier. The slack alone would blur a junction, since it may vanish to third order
  /// there.
  std::optional<Stretch> active_part(std::span<const Station> run) {
    sums_.assign(1, 0);
    for (const Station& at : run) sums_.push_back(sums_.back() + std::abs(at.mass));
    Stretch part{infinity, -infinity};
    double total = 0, moment = 0;
    std::size_t first = 0, end = 0;
    for (std::size_t j = 0; j < run.size(); ++j) {
      const Station& at = run[j];
      while (run[first].elapsed < at.elapsed - neighbourhood * duration_) ++first;
      while (end < run.size() && run[end].elapsed <= at.elapsed + neighbourhood * duration_) ++end;
      const double around = sums_[end] - sums_[first];
      const bool real =
          around * size_ > cost_.levels[at.span] * std::max(dominance * at.slack, least_multiplier);
      const bool bears =
          real && std::min(sums_[j + 1] - sums_[first], sums_[end] - sums_[j]) > stray * around;
      if (bears || at.slack <= tight)
        part = {std::min(part[0], at.elapsed), std::max(part[1], at.elapsed)};
      total += real ? std::abs(at.mass) : 0;
      moment += real ? std::abs(at.mass) * at.elapsed : 0;
    }
    if (part[0] > part[1]) return std::nullopt;
    // Around a touch the slack is a parabola, which is near the bound for far longer than on it.
    if (part[1] - part[0] > 0.2 * (run.back().elapsed - run.front().elapsed)) return part;
    const double touch =
        total > 0 ? std::clamp(moment / total, part[0], part[1]) : (part[0] + part[1]) / 2;
    return Stretch{touch, touch};
  }

  /// Whether a row leaves its bound between two contacts by no more than the solver's error.
  [[nodiscard]] bool is_sag(std::span<const Station> between) const {
    const double length = (between.back().elapsed - between.front().elapsed) / duration_;
    return std::ranges::all_of(between.subspan(1, between.size() - 2), [&](const Station& at) {
      return at.slack < deepest_sag * length * length;
    });
  }

  const LocalCost& cost_;
  double duration_, size_;
  std::vector<Station> stations_;  // With their slacks over the size.
  std::vector<double> sums_;
};

}  // namespace

double side_size(const Examination& examination, const RowSide& side) {
  // A row that stays on its bound has no range, and is then known to a share of its terms.
  constexpr double least_share = 0.01;
  const Index r = side.label->place;
  if (side.label->is_point) return examination.violation.point_sizes[r];
  double low = infinity, high = -infinity;
  for (const Span& span : examination.trajectory->spans()) {
    low = std::min(low, span.rows.col(r).minCoeff());
    high = std::max(high, span.rows.col(r).maxCoeff());
  }
  return std::max(high - low, least_share * examination.violation.row_sizes[r]);
}

std::vector<ConstraintReport> constraint_reports(const Examination& examination) {
  const ElementTrajectory& trajectory = *examination.trajectory;
  const QuadraticModel& model = trajectory.model();
  std::vector<std::optional<LocalCost>> costs(model.parts());
  std::vector<ConstraintReport> reports;
  for (const RowSide& side : row_sides(trajectory)) {
    const Index part = model.part_of(*side.label);
    std::optional<LocalCost>& cost = costs[part];
    ContactReader reader(examination, side, cost ? *cost : cost.emplace(examination, part));
    ConstraintReport& report =
        reports.emplace_back(ConstraintReport{side.label->name, side.name(), reader.contacts()});
    // An interior-point method leaves a trace of multiplier on a bound that is never reached.
    if (!report.active.empty()) report.sensitivity -= mass_of(side, trajectory.witness());
    if (!side.equal && reader.mark_unknown(report.active))
      report.active.push_back({not_a_number, not_a_number});
    if (report.active.empty() && examination.certificate().passed) report.sensitivity_error = 0;
    for (Stretch& contact : report.active)
      contact = {model.plant().t0() + contact[0], model.plant().t0() + contact[1]};
  }
  return reports;
}

}  // namespace rachford
