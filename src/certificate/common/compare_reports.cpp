#include "certificate/common/compare_reports.hpp"

#include "certificate/energy/switches.hpp"
#include "model/result_fields.hpp"

namespace rachford {
namespace {

/// The first revision cut a thousandth of the multiplier off each end of an active interval. So its
/// intervals lie within today's, to this share of the horizon.
constexpr double first_intervals = 2e-3;
/// It also dropped the contacts of a side that bore less than this share of the cost.
constexpr double light_side = 1e-3;

/// A shadow price that was taken at a kink differs from the witness's by at least this share.
constexpr double least_kink = 5e-4;

/// Whether a shadow price may be one that was found by loosening its side, which takes a solve.
bool may_be_at_kink(const ConstraintReport& stored, const ConstraintReport& fresh) {
  const double apart = difference(stored.sensitivity, fresh.sensitivity);
  if (!(apart >= least_kink * std::abs(fresh.sensitivity) && std::isfinite(apart)) ||
      fresh.active.empty())
    return false;
  const bool is_less =
      fresh.side == "equal" || (stored.sensitivity <= 0 && stored.sensitivity > fresh.sensitivity);
  return std::isnan(stored.sensitivity_error) ? is_less : apart <= stored.sensitivity_error;
}

}  // namespace

void compare_reports(Comparison& comparison, const char* name, const Units& units, bool is_first,
                     const std::vector<ConstraintReport>& stored,
                     const std::vector<ConstraintReport>& fresh, const Vector& price_sizes,
                     double cost_scale) {
  if (is_first && price_sizes.size() == 0) {
    // In a conflict it missed rows that growth magnifies, and listed times at which w was only its
    // error.
    const auto is_found = [&](const ConstraintReport& a) {
      return std::ranges::any_of(
          fresh, [&](const ConstraintReport& b) { return a.name == b.name && a.side == b.side; });
    };
    return comparison.require(
        name, stored.empty() == fresh.empty() && std::ranges::all_of(stored, is_found));
  }
  using Contact = std::array<double, 2>;
  const auto near = [&](const Contact& a, const Contact& b) {
    return difference(a[0], b[0]) + difference(a[1], b[1]) <= negligible_ramp * units.duration();
  };
  const double slack = first_intervals * units.duration();
  const auto meets = [&](const ConstraintReport& report, double from, double to) {
    return std::ranges::any_of(report.active, [&](const Contact& other) {
      return !(to < other[0] - slack) && !(from > other[1] + slack);
    });
  };
  comparison.require(
      name,
      std::ranges::equal(stored, fresh, [&](const ConstraintReport& a, const ConstraintReport& b) {
        if (a.name != b.name || a.side != b.side || a.sensitivity_error < 0) return false;
        const double row_size =
            price_sizes.size() > 0 ? ratio(cost_scale, price_sizes[&b - fresh.data()]) : 0;
        for (const auto extreme : {&ConstraintReport::excess, &ConstraintReport::peak}) {
          if (!(ratio(difference(a.*extreme, b.*extreme),
                      std::fmax(std::abs(b.*extreme), 0) + std::fmax(row_size, 0)) <=
                comparison.allowed()))
            return false;
        }
        const double whole = price_sizes.size() > 0 ? price_sizes[&b - fresh.data()] : 0;
        const double size = std::abs(b.sensitivity) + (b.side == "equal" ? whole : 0);
        const bool same_price =
            ratio(difference(a.sensitivity, b.sensitivity), size) <= comparison.allowed();
        if (!is_first)
          return std::ranges::equal(a.active, b.active, near) &&
                 (same_price || may_be_at_kink(a, b));
        // It told nothing sure of a side that is a small part of the cost.
        if ((!b.active.empty() && std::isnan(b.active.back()[0])) ||
            (b.sensitivity != 0 && size < light_side * whole))
          return same_price || a.active.empty();
        const auto is_listed = [&](const Contact& own) {
          return !(own[1] - own[0] > slack) || meets(a, own[0], own[1]);
        };
        const auto is_within = [&](const Contact& own) {
          return own[0] <= own[1] && meets(b, own[0], own[0]) && meets(b, own[1], own[1]);
        };
        return std::ranges::all_of(a.active, is_within) &&
               std::ranges::all_of(b.active, is_listed) && (same_price || a.active.empty());
      }));
}

/// Where w / r nearly touches a bound, the crossings move with the root of its error. A nearest
/// control's ramps are as good as jumps, whichever of their times are listed. A least energy lists
/// no switch at a break, so rounding decides about one that is next to it.
void compare_switches(Comparison& comparison, const Units& units, const Result& stored,
                      const Judgement& judgement) {
  const Result& fresh = judgement.result;
  const double share =
      std::max(1e3 * comparison.allowed(), fresh.infeasibility ? negligible_ramp : 0);
  const auto all_near = [&](const std::vector<double>& times, const std::vector<double>& others) {
    const auto near = [&](const std::vector<double>& list, double t) {
      const auto found = std::lower_bound(list.begin(), list.end(), t - share * units.duration());
      return found != list.end() && *found <= t + share * units.duration();
    };
    return std::ranges::all_of(times, [&](double t) {
      const bool open = t >= judgement.open_span.first - 1e-3 * units.duration() &&
                        t <= judgement.open_span.second + 1e-3 * units.duration();
      const bool beside_break = fresh.witness.u.values.empty() && near(units.stretch_ends, t);
      return open || beside_break || near(others, t);
    });
  };
  bool agrees = stored.switching_times.size() == fresh.switching_times.size();
  for (std::size_t i = 0; agrees && i < fresh.switching_times.size(); ++i) {
    const std::vector<double>&theirs = stored.switching_times[i], &ours = fresh.switching_times[i];
    agrees = std::ranges::is_sorted(theirs) && all_near(theirs, ours) && all_near(ours, theirs);
  }
  comparison.require("list of switching times", agrees);
}

/// The text follows from the stored figures, which are compared on their own. Earlier releases
/// worded some of it otherwise, but never a conflict.
void compare_messages(Comparison& comparison, const Result& stored, const Result& fresh) {
  constexpr std::size_t opening = 24;
  const std::string& reason = stored.certificate.reason;
  const bool has_conflict =
      stored.infeasibility && stored.infeasibility->kind == Claim::constraints;
  const auto has_times = [](const ConstraintReport& report) { return !report.active.empty(); };
  // The first revision's conflict may lack the row that today's opens with.
  bool agrees = (has_conflict && stored.certificate.revision < current_revision) ||
                reason.substr(0, opening) == fresh.certificate.reason.substr(0, opening);
  if (agrees && has_conflict) {
    agrees = std::ranges::all_of(stored.infeasibility->conflict, has_times) &&
             reason == proof_in_words(stored);
  } else if (agrees && stored.certificate.revision >= current_revision) {
    agrees = reason.starts_with(proof_in_words(stored));
  }
  const std::size_t at = stored.message.find(reason);
  const std::string_view rest =
      at == std::string::npos ? "?" : std::string_view(stored.message).substr(at + reason.size());
  comparison.require("message", agrees && (rest.empty() || rest.starts_with("; ")));
}

}  // namespace rachford
