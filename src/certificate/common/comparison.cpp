#include "certificate/common/comparison.hpp"

#include <algorithm>
#include <cmath>

#include "certificate/energy/figures.hpp"
#include "certificate/energy/switches.hpp"
#include "model/result_fields.hpp"
#include "model/scheme.hpp"

namespace rachford {
namespace {

/// Two integrations of one witness agree to Judgement::repeatability, and a column that holds only
/// rounding to ε over least_state_share. This is some fifty times the latter.
constexpr double closeness = 1e-9;

/// The bound on that is far too wide for a very stiff plant, and an optimum is never given more.
constexpr double loosest = 1e-6;

/// A figure of the certificate is partly the error of the integration that measured it, and is
/// reproduced only to its order of magnitude.
constexpr double figure_factor = 10;

/// The first revision cut a thousandth of the multiplier off each end of an active interval. So its
/// intervals lie within today's, to this share of the horizon.
constexpr double first_intervals = 2e-3;
constexpr double light_side = 1e-3;

/// A shadow price that was taken at a kink differs from the witness's by at least this share.
constexpr double least_kink = 5e-4;

/// Equal infinities agree, and so does one "doesn't apply" with another.
double difference(double a, double b) {
  if (a == b || (std::isnan(a) && std::isnan(b))) return 0;
  return std::isfinite(a - b) ? std::abs(a - b) : infinity;
}

double finite_peak(const Series& series, std::size_t column) {
  double largest = 0;
  for (std::size_t k = 0; k < series.rows(); ++k) {
    if (std::isfinite(series(k, column))) largest = std::max(largest, std::abs(series(k, column)));
  }
  return largest;
}

/// Each column's peak. One that is negligible next to the `peers` (by default all), once `units`
/// make them comparable, holds only rounding, and gets a floor.
Vector column_sizes(const Series& series, const Vector& units,
                    const std::vector<Index>& peers = {}) {
  Vector sizes(units.size());
  for (Index i = 0; i < sizes.size(); ++i) sizes[i] = finite_peak(series, i) / units[i];
  return sizes.cwiseMax(least_state_share * (peers.empty() ? peak(sizes) : peak(sizes(peers))))
      .cwiseProduct(units);
}

class Comparison {
 public:
  explicit Comparison(double allowed) : allowed_(allowed) {}

  void series(const char* name, const Series& stored, const Series& fresh, const Vector& sizes) {
    each(name, stored, fresh, [&](std::size_t, std::size_t i) { return sizes[i]; });
  }

  /// `size_at` takes a row and a column.
  template <typename SizeAt>
  void each(const char* name, const Series& stored, const Series& fresh, const SizeAt& size_at) {
    if (stored.values.size() != fresh.values.size() ||
        (stored.columns != fresh.columns && !fresh.values.empty())) {
      return note(name, infinity);
    }
    double largest = 0;
    for (std::size_t k = 0; k < fresh.rows(); ++k) {
      for (std::size_t i = 0; i < fresh.columns; ++i) {
        const double apart = difference(stored(k, i), fresh(k, i));
        if (apart > 0) largest = worse(largest, apart / size_at(k, i));
      }
    }
    note(name, largest);
  }

  /// Over `size`, or else over the largest entry.
  void list(const char* name, const std::vector<double>& stored, const std::vector<double>& fresh,
            double size = 0) {
    const Series column{1, fresh};
    series(name, {1, stored}, column,
           Vector::Constant(1, size > 0 ? size : finite_peak(column, 0)));
  }

  void note(const char* name, double size) {
    found.size = worse(found.size, size);
    require(name, size <= allowed_);
  }

  void require(const char* name, bool agrees) {
    if (!agrees && !std::exchange(found.differs, true)) found.what = name;
  }

  [[nodiscard]] double allowed() const { return allowed_; }

  Discrepancy found;

 private:
  double allowed_;
};

/// The dual side of such an optimum is the error of whatever integrated it.
bool costs_nothing(const Judgement& judgement) {
  const Result& result = judgement.result;
  return !result.witness.u.values.empty() &&
         result.certificate.cost_scale * result.certificate.tolerance <=
             2 * judgement.cost_rounding;
}

/// Returns the sizes of the states.
Vector compare_samples(Comparison& comparison, const Units& units, const Solution& theirs,
                       const Judgement& fresh, bool is_first) {
  const Solution& ours = fresh.result.solution;
  const Vector& root_r = units.root_r;
  const Vector u_sizes = column_sizes(ours.u, root_r.cwiseInverse());
  const Vector phi_sizes = column_sizes(ours.phi, root_r.cwiseInverse());
  Vector x_sizes =
      fresh.state_sizes.cwiseMax(column_sizes(ours.x, units.states, units.observed_states));
  // On a steep ramp u is what is left of a much larger w, and has that one's error.
  comparison.each("u", theirs.u, ours.u, [&](std::size_t k, std::size_t i) {
    const double error = transition_error * phi_sizes[i];
    const bool on_ramp = std::abs(ours.phi(k, i)) <= 1e3 * (std::abs(ours.u(k, i)) + error);
    return u_sizes[i] + (on_ramp ? error / comparison.allowed() : 0);
  });
  // The first revision took a conflict's adjoint from CVODES, in one run that may magnify its
  // errors.
  const double magnified =
      is_first ? std::max(1.0, fresh.adjoint_growth * transition_error / closeness) : 1;
  const bool is_noise = is_first && costs_nothing(fresh);
  // Where their terms cancel, p and w are held to a share of what the cost calls for.
  const auto at_least = [&](const Vector& sizes, const Vector& partners) -> Vector {
    const double cost = fresh.result.witness.u.values.empty()
                            ? 0
                            : std::fmax(fresh.result.certificate.cost_scale, 0);
    return (partners.array() > 0)
        .select(sizes.cwiseMax(least_state_share * cost * partners.cwiseInverse()), sizes);
  };
  if (!is_noise)
    comparison.series(
        "w", theirs.w, ours.w,
        at_least(magnified * column_sizes(ours.w, root_r), units.duration() * u_sizes));
  comparison.series("x", theirs.x, ours.x, x_sizes);
  if (!is_noise)
    comparison.series("p", theirs.p, ours.p,
                      at_least(magnified * column_sizes(ours.p, units.adjoints), x_sizes));
  if (!is_noise && !(is_first && units.has_token_weight))
    comparison.series("phi", theirs.phi, ours.phi, phi_sizes);
  // A bound is held to its own size, or the control's, so that 1e20 elsewhere hides nothing.
  for (const auto& [name, bound] :
       {std::pair{"lower", &Solution::lower}, std::pair{"upper", &Solution::upper}}) {
    const Series& values = ours.*bound;
    comparison.each(name, theirs.*bound, values, [&](std::size_t k, std::size_t i) {
      const double before = std::abs(values(std::max<std::size_t>(k, 1) - 1, i));
      const double after = std::abs(values(std::min(k + 1, values.rows() - 1), i));
      const double size = std::abs(values(k, i)) + std::min(before, after);
      return u_sizes[i] + (std::isfinite(size) ? size : 0);
    });
  }
  for (const SolutionSeries& series : solution_series) {
    const Series& values = ours.*series.member;
    if (series.in_every_file) continue;
    Vector sizes(values.columns);
    for (Index i = 0; i < sizes.size(); ++i) sizes[i] = finite_peak(values, i);
    // A row's bound is held to its own size, or the row's.
    const bool bound = series.member == &Solution::y_lower || series.member == &Solution::y_upper;
    for (Index i = 0; i < sizes.size() && bound; ++i) sizes[i] = finite_peak(ours.y, i);
    if (bound || series.member == &Solution::y)
      sizes = sizes.cwiseMax(fresh.row_sizes.head(sizes.size()));
    if (series.member == &Solution::eta && is_noise) continue;
    comparison.each(series.name, theirs.*series.member, values, [&](std::size_t k, std::size_t i) {
      return sizes[i] + (std::isfinite(values(k, i)) ? std::abs(values(k, i)) : 0);
    });
  }
  return x_sizes;
}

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

void compare_reports(Comparison& comparison, const char* name, const Units& units, bool is_first,
                     const std::vector<ConstraintReport>& stored,
                     const std::vector<ConstraintReport>& fresh, const Vector& price_sizes = {}) {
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

void compare_infeasibility(Comparison& comparison, const Infeasibility& stored,
                           const Infeasibility& fresh, const Vector& state_sizes, double size,
                           double of_miss) {
  comparison.require("kind of infeasibility", stored.kind == fresh.kind);
  size = std::max(fresh.distance, size);
  comparison.list("distance", {stored.distance}, {fresh.distance}, size);
  // Another search may prove a little more or less, as far as this one leaves the distance open.
  const double open = fresh.distance - fresh.least_distance;
  const double apart = difference(stored.least_distance, fresh.least_distance);
  comparison.require("least distance",
                     apart <= std::fmax(2 * open + comparison.allowed() * size, 0) +
                                  1e-6 * std::fmax(fresh.distance, 0) &&
                         !(stored.least_distance > stored.distance));
  comparison.series("end state", {stored.end_state.size(), stored.end_state},
                    {fresh.end_state.size(), fresh.end_state}, state_sizes);
  comparison.list("direction", stored.direction, fresh.direction);
  comparison.list("miss", {stored.miss}, {fresh.miss}, (1 + of_miss) * std::abs(fresh.miss));
}

/// The text follows from the stored figures, which are compared on their own. Earlier releases
/// worded some of it otherwise, but never a conflict.
void compare_messages(Comparison& comparison, const Result& stored, const Result& fresh) {
  constexpr std::size_t opening = 24;
  const std::string& reason = stored.certificate.reason;
  const bool has_conflict =
      stored.infeasibility && stored.infeasibility->kind == Claim::constraints;
  const auto has_times = [](const ConstraintReport& report) { return !report.active.empty(); };
  bool agrees = reason.substr(0, opening) == fresh.certificate.reason.substr(0, opening);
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

void compare_certificates(Comparison& comparison, const Units& units, const Result& stored,
                          const Result& fresh, const Vector& state_sizes) {
  const Certificate &theirs = stored.certificate, &ours = fresh.certificate;
  const Vector row_sizes = units.row_sizes(state_sizes);
  comparison.series("miss of a condition",
                    {theirs.condition_misses.size(), theirs.condition_misses},
                    {ours.condition_misses.size(), ours.condition_misses}, row_sizes);
  const bool is_first = theirs.revision < current_revision;

  for (const auto& [name, figure, in_every_file] : certificate_figures) {
    // control_error is NaN where u is 0, which rounding may decide.
    if (figure == &Certificate::fixed_point_residual || (is_first && !in_every_file) ||
        (figure == &Certificate::control_error && fresh.objective == 0))
      continue;
    comparison.require(name, std::isnan(theirs.*figure) == std::isnan(ours.*figure) ||
                                 (figure == &Certificate::sample_residual && fresh.infeasibility));
  }
  const double noise =
      comparison.allowed() + figure_factor * figure_factor * ours.integration_error;
  // The first revision measured a general answer against other sizes.
  const bool is_measured_alike = !is_first || fresh.witness.u.values.empty();
  const auto similar = [&](const char* name, double Certificate::*figure) {
    if (std::isnan(theirs.*figure)) return;
    const auto [low, high] = std::minmax(theirs.*figure, ours.*figure);
    const bool alike = high <= figure_factor * low + noise;
    comparison.require(
        name, low >= 0 && (alike || (!is_measured_alike &&
                                     (!theirs.passed || theirs.*figure <= theirs.tolerance))));
  };
  similar("adjoint_residual", &Certificate::adjoint_residual);
  if (fresh.infeasibility) {
    // Another search may prove a little more or less, as far as this one leaves the distance open.
    const double open = std::fmax(ours.duality_gap, 0) + std::fmax(theirs.duality_gap, 0) +
                        ours.integration_error + theirs.integration_error;
    if (ours.passed) {
      comparison.require(
          "separation",
          theirs.separation > 0 && theirs.separation <= 1 + noise &&
              (std::abs(theirs.separation - ours.separation) <=
                   (is_measured_alike ? loosest : 0.5) * ours.separation + 2 * open ||
               (!is_measured_alike && units.has_origin && theirs.separation < ours.separation)));
      comparison.require(
          "integration_error",
          theirs.integration_error >= 0 &&
              (!is_measured_alike ||
               theirs.integration_error <= figure_factor * ours.integration_error + noise));
      comparison.require("duality_gap", !(theirs.duality_gap >
                                          figure_factor * ours.duality_gap + loosest + noise));
    }
    if (is_measured_alike) similar("constraint_violation", &Certificate::constraint_violation);
    return;
  }
  for (const auto& [name, figure] :
       {std::pair{"boundary_residual", &Certificate::boundary_residual},
        {"constraint_violation", &Certificate::constraint_violation},
        {"duality_gap", &Certificate::duality_gap},
        {"integration_error", &Certificate::integration_error},
        {"state_error", &Certificate::state_error}}) {
    similar(name, figure);
  }
  if (!is_first && theirs.tolerance == ours.tolerance) {
    comparison.list("cost_scale", {theirs.cost_scale}, {ours.cost_scale}, 1e3 * ours.cost_scale);
    const auto [low, high] = std::minmax(theirs.control_error, ours.control_error);
    comparison.require("control_error",
                       !(low < 0 || high > figure_factor * low + std::sqrt(noise)));
  }
  comparison.require("sample_residual",
                     !theirs.passed || theirs.sample_residual <= theirs.tolerance);
  // Files of earlier releases have no error bars.
  bool agrees = stored.sensitivity_errors.empty() ||
                stored.sensitivity_errors.size() == fresh.sensitivity_errors.size();
  for (std::size_t i = 0; agrees && i < stored.sensitivity_errors.size(); ++i) {
    const double bar = stored.sensitivity_errors[i], needed = fresh.sensitivity_errors[i];
    agrees = std::isnan(bar) ? std::isnan(needed) : figure_factor * figure_factor * bar >= needed;
  }
  comparison.require("error of a sensitivity", agrees);
}

/// Only the multipliers beside x0 are the proof, and the rest follows from them.
void compare_condensed(Comparison& comparison, const Units& units, const Witness& stored,
                       const Witness& fresh, const Vector& state_sizes, const Series& adjoint) {
  comparison.require("list of knots", stored.elapsed == fresh.elapsed);
  comparison.series("witness's x", stored.x, fresh.x, state_sizes);
  const Vector sizes = column_sizes(adjoint, units.adjoints);
  comparison.series("witness's p", stored.p, fresh.p, sizes);
  comparison.each("list of multipliers", {1, stored.multipliers}, {1, fresh.multipliers},
                  [&](std::size_t k, std::size_t) {
                    return std::abs(fresh.multipliers[k]) + (k < adjoint.columns ? sizes[k] : 0);
                  });
}

}  // namespace

Units units_of(const Model& model) {
  const Conditions& conditions = model.conditions();
  const auto row_sizes = [&](const Vector& state_sizes) {
    const Vector sizes = magnitudes(model.from_user()) * state_sizes;
    Vector rows = conditions.e.cwiseAbs();
    for (const Conditions::Block& block : conditions.blocks)
      rows(block.rows) += magnitudes(block.weights) * sizes;
    rows = rows.cwiseProduct(conditions.row_scale);
    return conditions.mixing.size() > 0 ? Vector(magnitudes(conditions.unmixing) * rows) : rows;
  };
  const auto pairing = [&](const Vector& multipliers) {
    return conditions.model_multipliers(multipliers).cwiseAbs().dot(conditions.e.cwiseAbs());
  };
  return {model.stretch_ends(),
          model.typical().r().cwiseSqrt(),
          model.to_user().rowwise().norm(),
          model.from_user().colwise().norm().transpose(),
          model.observed_states(),
          conditions.count(),
          row_sizes,
          pairing};
}

Discrepancy compare(const Units& units, const Result& stored, const Judgement& judgement) {
  const Result& fresh = judgement.result;
  const bool is_first = stored.certificate.revision < current_revision;
  Comparison comparison(
      closeness + std::min(judgement.repeatability, fresh.infeasibility ? infinity : loosest));

  const Vector state_sizes =
      compare_samples(comparison, units, stored.solution, judgement, is_first);
  if (fresh.witness.scheme == scheme_name(Scheme::condensed))
    compare_condensed(comparison, units, stored.witness, fresh.witness, state_sizes,
                      fresh.solution.p);
  double cost_size = 0;
  for (const auto& part : cost_figures) cost_size += std::abs(fresh.cost_parts.*part.member);
  cost_size += judgement.cost_rounding / closeness;
  comparison.list("objective", {stored.objective}, {fresh.objective}, cost_size);
  for (const auto& part : cost_figures) {  // Files of earlier releases have none.
    if (std::isnan(stored.cost_parts.control) && fresh.witness.u.values.empty()) break;
    comparison.list("part of the cost", {stored.cost_parts.*part.member},
                    {fresh.cost_parts.*part.member}, cost_size);
  }
  const bool is_noise = is_first && costs_nothing(judgement);
  if (!is_noise)
    compare_reports(comparison, "list of constraints", units, is_first, stored.constraints,
                    fresh.constraints, judgement.price_sizes);
  // The dual's value is what is left of the pairing, which near a threshold is far larger than J.
  const double pairing =
      units.pairing(Vector::Map(stored.witness.multipliers.data(), units.conditions));
  double dual_size = std::fmax(cost_size, pairing * transition_error / closeness);
  if (is_first && !fresh.witness.u.values.empty()) {  // It charged the defects otherwise.
    const Certificate& c = fresh.certificate;
    dual_size += figure_factor * std::fmax(c.duality_gap, stored.certificate.duality_gap) *
                 c.cost_scale / closeness;
  }
  if (!is_noise || !(stored.dual_objective <= fresh.objective + judgement.cost_rounding))
    comparison.list("dual objective", {stored.dual_objective}, {fresh.dual_objective}, dual_size);
  // Each entry is held to its own size, but for what rounding in the largest leaves in it.
  const auto each_entry = [&](const char* name, const std::vector<double>& theirs,
                              const std::vector<double>& ours, const auto& floor_for) {
    comparison.each(name, {1, theirs}, {1, ours}, [&](std::size_t k, std::size_t) {
      return std::abs(ours[k]) + floor_for(ours[k]);
    });
  };
  each_entry("energy per control", stored.energy_per_control, fresh.energy_per_control,
             [&](double own) {
               return least_state_share * std::sqrt(cost_size * (own + epsilon * cost_size));
             });
  // They are the witness's own numbers, unless a part at rest was judged without its rounding.
  const double largest = finite_peak({1, fresh.sensitivities}, 0);
  each_entry("list of sensitivities", stored.sensitivities, fresh.sensitivities,
             [&](double own) { return own == 0 ? largest * transition_error / closeness : 0; });
  comparison.require("count of undetermined states",
                     stored.undetermined_states == fresh.undetermined_states);
  if (!is_noise && !(is_first && units.has_token_weight))
    compare_switches(comparison, units, stored, judgement);
  compare_certificates(comparison, units, stored, fresh, state_sizes);
  if (stored.infeasibility && fresh.infeasibility) {
    // The distance has the errors of the part that is infeasible, and the rounding of all.
    const Certificate& c = fresh.certificate;
    const Vector& root_r = units.root_r;
    double size = 0;
    for (Index i = 0; i < root_r.size(); ++i) {
      size = std::max(size, root_r[i] * finite_peak(fresh.solution.u, i));
    }
    size *= least_state_share * std::sqrt(units.duration());
    if (fresh.infeasibility->least_distance > 0) {
      size += fresh.infeasibility->least_distance / c.separation * 100 * c.integration_error /
              closeness;
    }
    compare_infeasibility(comparison, *stored.infeasibility, *fresh.infeasibility, state_sizes,
                          size, ratio(c.integration_error, c.separation) / closeness);
    compare_reports(comparison, "conflict", units, is_first, stored.infeasibility->conflict,
                    fresh.infeasibility->conflict);
  } else {
    comparison.require("kind of infeasibility", !stored.infeasibility && !fresh.infeasibility);
  }
  if (stored.certificate.passed && fresh.certificate.passed)
    compare_messages(comparison, stored, fresh);
  return comparison.found;
}

}  // namespace rachford
