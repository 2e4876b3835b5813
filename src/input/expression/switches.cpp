#include "input/expression/switches.hpp"

#include <algorithm>
#include <numeric>
#include <optional>

#include "input/expression/decimal.hpp"
#include "input/expression/refuse.hpp"
#include "model/limits.hpp"

namespace rachford {
namespace {

/// Rounding blurs a switch over a few ulps, or some hundreds where a crossing is shallow.
constexpr double widest_blur = 4096;
/// A spike this much above its surroundings can matter even if it lasts only an ulp.
constexpr double tall_spike = 1e6;

/// Bisects from left to right until every live node is settled on its cell. A switch is then either
/// a run of unsettled cells too narrow to split, or the shared end of cells on different branches.
class SwitchFinder {
 public:
  SwitchFinder(const Expression& expression, Search& search)
      : expression_(expression),
        search_(search),
        enclosure_(expression, search),
        branches_(expression.tape().size(), Bound::no_branch) {}

  std::vector<double> run() {
    visit(search_.horizon());
    close_blur();
    return std::move(times_);
  }

 private:
  void visit(Interval cell) {
    enclosure_.enclose(cell);
    const std::optional<double> split = split_of(cell);
    if (!split) return accept(cell);
    // Near t = 0 doubles lie far closer together than the solver can tell times apart.
    if (*split <= cell.lower || *split >= cell.upper || cell.width() < search_.resolution() / 16) {
      return extend_blur(cell);
    }
    visit({cell.lower, *split});
    visit({*split, cell.upper});
  }

  /// Where to split the cell, or nothing if it is settled.
  [[nodiscard]] std::optional<double> split_of(Interval cell) const {
    std::optional<double> split;
    std::optional<double> knot;
    for (std::size_t i = 0; i < branches_.size(); ++i) {
      if (enclosure_.role(i) == NodeRole::skipped) continue;
      const Table* table = enclosure_.tape()[i].table.get();
      const bool open = enclosure_.role(i) == NodeRole::live && !enclosure_.bound(i).settled;
      if (open || (table != nullptr && !covers(*table, i))) {
        split = std::midpoint(cell.lower, cell.upper);
      }
      if (open && enclosure_.is_table_of_time(i)) {
        knot = table->knots()[(table->piece_at(cell.lower) + table->piece_at(cell.upper) + 1) / 2];
      }
    }
    return knot && *knot > cell.lower && *knot < cell.upper ? knot : split;
  }

  [[nodiscard]] bool covers(const Table& table, std::size_t node) const {
    const auto outside = [&](double time) {
      return time < table.earliest() || time > table.latest();
    };
    const Bound& argument = enclosure_.operand(node, 0);
    if (outside(argument.middle) && std::isnan(enclosure_.bound(branches_.size() - 1).middle)) {
      const double end =
          argument.middle < table.earliest() ? argument.value.lower : argument.value.upper;
      table.refuse_uncovered(enclosure_.is_table_of_time(node) ? end : argument.middle);
    }
    return !outside(argument.value.lower) && !outside(argument.value.upper);
  }

  void accept(Interval cell) {
    bool switched = false;
    for (std::size_t i = 0; i < branches_.size(); ++i) {
      const Bound& bound = enclosure_.bound(i);
      if (bound.branch == Bound::either_branch) continue;
      // A masked node that was unsettled may have switched just where its mask fell away.
      const double branch = bound.settled ? bound.branch : Bound::either_branch;
      switched |= enclosure_.role(i) == NodeRole::live && std::islessgreater(branch, branches_[i]);
      branches_[i] = branch;
    }
    if (switched && !blur_) add(cell.lower);
    close_blur();
  }

  void extend_blur(Interval cell) {
    blur_ = blur_ ? hull(*blur_, cell) : cell;
    if (blur_->width() <= widest_blur * search_.resolution()) return;
    refuse(
        "has a switch that can't be located near t = {:.6g}, because its two sides stay within "
        "rounding of each other or it switches without end; simplify the condition",
        cell.lower);
  }

  void close_blur() {
    if (blur_) add(shortest_decimal(blur_->lower, blur_->upper));
    blur_.reset();
  }

  void add(double time) {
    refuse_spike(time);
    times_.push_back(time);
    if (times_.size() <= limits::segments) return;
    refuse(
        "switches more than {} times by t = {:.6g}; that is the limit, so slow it down, thin out "
        "its table or shorten the horizon",
        limits::segments, time);
  }

  void refuse_spike(double time) const {
    const double peak = std::abs(expression_(time));
    if (peak <= tall_spike || !std::isfinite(peak)) return;
    const double reach = 2 * search_.merge_distance();
    const auto dwarfs = [&](double beside) {
      return beside < search_.horizon().lower || beside > search_.horizon().upper ||
             peak > tall_spike * std::abs(expression_(beside));
    };
    if (!dwarfs(time - reach) || !dwarfs(time + reach)) return;
    refuse(
        "has a pulse at t = {} that is too short for a double to resolve on this horizon; make "
        "it last over {:.0e}",
        time, 100 * reach);
  }

  const Expression& expression_;
  Search& search_;
  Enclosure enclosure_;
  std::vector<double> branches_;  // Of each node, on the last settled cell.
  std::optional<Interval> blur_;
  std::vector<double> times_;
};

}  // namespace

std::vector<double> find_switches(const Expression& expression, Search& search) {
  return merge_times(SwitchFinder(expression, search).run(), {}, search);
}

std::vector<double> merge_times(std::vector<double> times, const std::vector<double>& anchors,
                                const Search& search) {
  const double distance = search.merge_distance();
  const Interval horizon = search.horizon();
  std::erase_if(times, [&](double time) {
    return time <= horizon.lower + distance || time >= horizon.upper - distance;
  });
  std::sort(times.begin(), times.end());
  std::vector<double> merged;
  for (auto first = times.begin(); first != times.end();) {
    const auto end = std::upper_bound(first, times.end(), *first + distance);
    const double last = *(end - 1);
    const auto anchor = std::lower_bound(anchors.begin(), anchors.end(), *first - distance);
    const bool anchored = anchor != anchors.end() && *anchor <= last + distance;
    const double time = anchored ? *anchor : *first == last ? last : shortest_decimal(*first, last);
    if (merged.empty() || time > merged.back() + distance) merged.push_back(time);
    first = end;
  }
  return merged;
}

}  // namespace rachford
