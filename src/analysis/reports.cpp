#include "analysis/reports.hpp"

#include <algorithm>
#include <cmath>
#include <optional>
#include <span>

#include "analysis/user_view.hpp"

namespace rachford {
namespace {

using Stretch = std::array<double, 2>;

/// Shares of a side's size. A row is near its bound within the first, and on it within the second.
/// On an arc without a multiplier, the slack is as large as the root of the gap.
constexpr double contact_share = 1e-5;
constexpr double tight = 1e-11;
/// Between two contacts the solver's error grows with the square of their distance, to this
/// at the default gap.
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
  Vector levels;    ///< Per span, with a mean of 1.
  Vector absolute;  ///< That times the scale, but no more than those terms would come to over the
                    ///< horizon.
  double gap = 0, scale = 0;
  Vector weights, prices;  ///< Per entry of (x, u), their integrals.

  LocalCost(const Examination& examination, Index part) {
    const ElementTrajectory& trajectory = *examination.trajectory;
    const QuadraticModel& model = trajectory.model();
    scale = examination.scales[part];
    gap = std::fmin(examination.gaps[part], examination.certificate().tolerance * scale);
    weights = prices = Vector::Zero(trajectory.highest.size());
    Vector weight = weights, price = prices;
    double rate = 0, integral = 0;
    absolute.setZero(std::ssize(trajectory.spans()));

    for (const Span& span : trajectory.spans()) {
      if (&span == &trajectory.spans().front() || model.shape_varies()) {
        const TermNodes& data = trajectory.terms_on(span);
        rate = 0;
        for (Index j = 0; j < span.z.cols(); ++j) {
          if (model.part_of(j) != part) continue;
          weight[j] = peak(data.h.entry(j, j));
          price[j] =
              peak(data.price[j]) + (j < model.states() ? 0 : peak(data.fuel[j - model.states()]));
          const double size = trajectory.highest[j], apart = size + std::abs(data.reference[j][0]);
          rate += apart * apart * weight[j] + size * price[j];
        }
      }
      absolute[trajectory.index_of(span)] = rate * model.plant().duration();
      integral += span.width() * rate;
      weights += span.width() * weight;
      prices += span.width() * price;
    }
    levels = (absolute.array() > 0).select(absolute / integral, 1);
    absolute = (absolute.array() > 0).select(absolute.cwiseMin(scale * levels), scale);
  }
};

/// About the least that it costs to move a row by `size`, through any one control that costs
/// something. A weight on the row's own state adds to that.
double cost_of_moving(const ElementTrajectory& trajectory, const RowSide& side,
                      const LocalCost& cost, double size) {
  const QuadraticModel& model = trajectory.model();
  const Index n = model.states(), r = side.label->place;
  Vector row = Vector::Zero(n + model.controls());
  if (side.label->is_point) {
    for (Index i = 0; i <= side.label->entries; ++i)
      row.head(n) += model.points()[r + i].weights.cwiseAbs();
  } else {
    row = trajectory.terms_on(trajectory.spans()[trajectory.spans().size() / 2])
              .weights.peaks()
              .middleRows(r, 1 + side.label->entries)
              .colwise()
              .sum();
  }
  const auto least_through = [&](Index first, const Vector& gains) {
    double least = infinity;
    for (Index j = 0; j < gains.size(); ++j) {
      if (gains[j] == 0) continue;
      const double move = size / gains[j],
                   own = move * (move * cost.weights[first + j] + cost.prices[first + j]);
      least = own > 0 || first == 0 ? std::min(least, own) : least;
    }
    return least;
  };
  const double of_states = least_through(0, row.head(n));
  return least_through(n, trajectory.workspace().gains().transpose() * Vector(row.head(n)) +
                              row.tail(model.controls())) +
         (std::isfinite(of_states) ? of_states : 0);
}

/// Reads the contacts of one side from its slack and its multiplier at each time.
class ContactReader {
 public:
  ContactReader(const Examination& examination, const RowSide& side, const LocalCost& cost)
      : cost_(cost),
        duration_(examination.trajectory->model().plant().duration()),
        size_(side_size(examination, side)),
        worth_(cost.scale) {
    // Beside a far heavier term, a multiplier that stands clear of the gap is its own measure.
    const double own = std::abs(mass_of(side, examination.trajectory->witness())) * size_;
    if (own > dominance * cost.gap) worth_ = std::min(own, worth_);
    sag_ =
        std::max(deepest_sag, 10 * std::sqrt(std::min(ratio(cost.gap, worth_), 1 / determining)));
    stations_ = stations_of(*examination.trajectory, examination.adjoint, side, sag_ * size_);
    for (Station& at : stations_) at.slack = at.slack == 0 ? 0 : at.slack / size_;
    for (const Station& at : stations_) least_slack_ = std::min(least_slack_, at.slack);
  }

  /// For a side without contacts. The optimum's multiplier, times our slack, is at most the gap.
  [[nodiscard]] double largest_price() const {
    return least_slack_ > 0 ? cost_.gap / (least_slack_ * size_) : not_a_number;
  }
  /// Whether the gap leaves room to take such a side to its bound.
  [[nodiscard]] bool may_be_reached(const ElementTrajectory& trajectory,
                                    const RowSide& side) const {
    return least_slack_ <=
           3 * std::sqrt(cost_.gap / cost_of_moving(trajectory, side, cost_, size_));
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
    const double most = contacts.empty() ? infinity : worth_;
    const auto cost_at = [&](const Station& at) { return std::min(cost_.absolute[at.span], most); };
    const auto may_touch = [&](const Station& at) {
      return at.slack <= 3 * std::sqrt(cost_.gap / cost_at(at));
    };
    const auto is_open = [&](const Station& at) {
      return cost_at(at) < determining * cost_.gap && may_touch(at);
    };
    if (std::ranges::none_of(stations_, is_open)) return false;
    std::vector<bool> explained(stations_.size());
    std::vector<Stretch> known;
    bool lost = false;
    for (Stretch contact : contacts) {
      const auto first = std::ranges::lower_bound(stations_, contact[0], {}, &Station::elapsed) -
                         stations_.begin();
      const auto end = std::ranges::upper_bound(stations_, contact[1], {}, &Station::elapsed) -
                       stations_.begin();
      for (const int way : {-1, 1}) {
        double& time = contact[way > 0 ? 1 : 0];
        Index j = std::clamp<Index>(way > 0 ? end - 1 : first, 0, std::ssize(stations_) - 1);
        // The contact may go on into such times, unless the row clearly leaves its bound before
        // them.
        while (j + way >= 0 && j + way < std::ssize(stations_) && !is_open(stations_[j]) &&
               may_touch(stations_[j]))
          j += way;
        if (is_open(stations_[j]) &&
            mass_near(stations_[j].elapsed) * size_ < determining * cost_.gap)
          time = not_a_number;
        for (; j >= 0 && j < std::ssize(stations_) && is_open(stations_[j]); j += way)
          explained[j] = true;
      }
      if (std::isnan(contact[0]) && std::isnan(contact[1])) {
        lost = true;
        continue;
      }
      std::fill(explained.begin() + first, explained.begin() + std::max(first, end), true);
      known.push_back(contact);
    }
    contacts = std::move(known);
    for (std::size_t j = 0; j < stations_.size(); ++j) {
      lost = lost || (!explained[j] && is_open(stations_[j]));
    }
    return lost;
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
    Stretch part{infinity, -infinity}, borne = part;
    double total = 0, moment = 0;
    std::size_t first = 0, end = 0;
    for (std::size_t j = 0; j < run.size(); ++j) {
      const Station& at = run[j];
      while (run[first].elapsed < at.elapsed - neighbourhood * duration_) ++first;
      while (end < run.size() && run[end].elapsed <= at.elapsed + neighbourhood * duration_) ++end;
      const double around = sums_[end] - sums_[first];
      const bool real = around * size_ > worth_ * cost_.levels[at.span] *
                                             std::max(dominance * at.slack, least_multiplier);
      const bool bears =
          real && std::min(sums_[j + 1] - sums_[first], sums_[end] - sums_[j]) > stray * around;
      if (bears || at.slack <= tight)
        part = {std::min(part[0], at.elapsed), std::max(part[1], at.elapsed)};
      if (bears) borne = {std::min(borne[0], at.elapsed), std::max(borne[1], at.elapsed)};
      total += real ? std::abs(at.mass) : 0;
      moment += real ? std::abs(at.mass) * at.elapsed : 0;
    }
    if (part[0] > part[1]) return std::nullopt;
    // Around a touch the slack is a parabola, which is near the bound a thousand times as long as
    // it is tight, and five times as long as it may bear a multiplier.
    const double near = run.back().elapsed - run.front().elapsed;
    // Where the junctions are knots, the arc is the spans that are tight throughout.
    if (const Stretch whole = tight_spans(run, borne, near / 100);
        whole[1] - whole[0] > near / 100 && borne[0] <= borne[1] && whole[0] <= borne[0] &&
        borne[1] <= whole[1] && whole[1] - whole[0] > (part[1] - part[0]) / 2)
      return whole;
    if (part[1] - part[0] > near / 5) return part;
    const double touch =
        total > 0 ? std::clamp(moment / total, part[0], part[1]) : (part[0] + part[1]) / 2;
    return Stretch{touch, touch};
  }

  /// Their hull. Next to a junction a span shorter than `sliver` may be tight though the row has
  /// left its bound, so that counts only under a multiplier.
  static Stretch tight_spans(std::span<const Station> run, const Stretch& borne, double sliver) {
    Stretch hull{infinity, -infinity};
    for (auto first = run.begin(), end = first; first != run.end(); first = end) {
      end =
          std::find_if(first, run.end(), [&](const Station& at) { return at.span != first->span; });
      const double from = first->elapsed, to = (end - 1)->elapsed;
      if (end - first > legendre::terms &&
          (to - from >= sliver || (to > borne[0] && from < borne[1])) &&
          std::all_of(first, end, [](const Station& at) { return at.slack <= tight; }))
        hull = {std::min(hull[0], from), to};
    }
    return hull;
  }

  /// Whether a row leaves its bound between two contacts by no more than the solver's error.
  [[nodiscard]] bool is_sag(std::span<const Station> between) const {
    const double length = (between.back().elapsed - between.front().elapsed) / duration_;
    return std::ranges::all_of(between.subspan(1, between.size() - 2), [&](const Station& at) {
      return at.slack < sag_ * length * length;
    });
  }

  const LocalCost& cost_;
  double duration_, size_;
  double worth_;  // The cost that its multiplier is measured against.
  double sag_ = 0, least_slack_ = infinity;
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
    if (side.label->report != Report::sides)
      (side.label->report == Report::peak ? report.peak : report.excess) =
          extreme_of(trajectory, side);
    const bool is_idle = report.active.empty();
    if (is_idle && examination.certificate().passed)
      report.sensitivity_error = reader.largest_price();
    if (!side.equal && (reader.mark_unknown(report.active) ||
                        (is_idle && reader.may_be_reached(trajectory, side))))
      report.active.push_back({not_a_number, not_a_number});
    for (Stretch& contact : report.active)
      contact = {model.plant().t0() + contact[0], model.plant().t0() + contact[1]};
  }
  return reports;
}

}  // namespace rachford
