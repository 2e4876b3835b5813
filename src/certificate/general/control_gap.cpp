#include "certificate/general/control_gap.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "algebra/bernstein.hpp"
#include "algebra/clip.hpp"
#include "certificate/general/usage.hpp"
#include "model/limits.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

/// A term that is below this share of the cost isn't worth finding exactly, and gets a bound
/// instead. It is a tenth of the least gap that is aimed at by default.
constexpr double negligible_term = 1e-11;
/// A bound is far if it is this many times the largest that its control gets.
constexpr double far_bound = 1e3;
/// Where nothing bounds ∫ |u| dt, a pull towards a missing bound must be within this share of its
/// terms. The answer is then optimal for prices that differ by as much.
constexpr double max_unproved_leak = 1e-8;

/// A ScalarTerm, with its argument and its slope, at the nodes of an interval.
struct TermValues {
  Polynomial lower, upper, fuel, curvature, u, pull;

  [[nodiscard]] ScalarTerm at(Index j) const { return {lower[j], upper[j], fuel[j], curvature[j]}; }

  /// At the nodes of a part of the interval, from the series.
  [[nodiscard]] TermValues on(const Arc& part) const {
    const legendre::Square basis = legendre::basis_on(part.from, part.to);
    return transformed([&](const Polynomial& f) {
      return legendre::is_constant(f) ? Polynomial::Constant(f[0]).eval()
                                      : legendre::combine(basis, f.data());
    });
  }
  [[nodiscard]] TermValues series() const { return transformed(legendre::interpolate); }

 private:
  template <typename Transform>
  [[nodiscard]] TermValues transformed(const Transform& f) const {
    return {f(lower), f(upper), f(fuel), f(curvature), f(u), f(pull)};
  }
};

double mean_gap(const TermValues& values, bool linear) {
  Polynomial gaps;
  for (Index j = 0; j < legendre::terms; ++j) {
    ScalarTerm term = values.at(j);
    term.curvature = std::max(term.curvature, 0.0);
    term.fuel = std::max(term.fuel, 0.0);
    double pull = values.pull[j];
    if (linear && term.upper == infinity) pull = std::min(pull, term.fuel);
    if (linear && term.lower == -infinity) pull = std::max(pull, -term.fuel);
    gaps[j] = std::abs(term.gap(term.project(values.u[j]), pull));
  }
  return mean_of(gaps);
}

/// The gap has a kink wherever the best response changes its form, and Gauss's rule could miss a
/// sliver on the wrong side of one. So it is integrated between them, unless all that such a sliver
/// could add is below `negligible`, and is added instead.
double mean_gap_between_kinks(const TermValues& values, bool linear, double negligible) {
  const double fuel = values.fuel.maxCoeff(), curvature = values.curvature.minCoeff();
  double range = (values.upper - values.lower).maxCoeff();
  if (linear)
    range = std::min(range, 2 * peak(values.u) +
                                (std::isfinite(values.lower[0]) ? peak(values.lower) : 0) +
                                (std::isfinite(values.upper[0]) ? peak(values.upper) : 0));
  std::vector<double> cuts;
  double slivers = 0;
  const auto kink_at = [&](const Polynomial& zero, double slope) {
    const Polynomial series = legendre::interpolate(zero);
    if (!(std::abs(series[0]) < legendre::variation(series))) return;
    const double size = series.norm();
    const double most =
        size * (slope > 0 ? slope : std::min(range, curvature > 0 ? size / curvature : infinity));
    if (most <= negligible) {
      slivers += most;
    } else {
      legendre::append_roots(series, cuts);
    }
  };
  const auto kinks_around = [&](const Polynomial& pull) {
    kink_at(pull - values.fuel, 0);
    if (fuel > 0) kink_at(pull + values.fuel, 0);
  };
  if (fuel > 0) kink_at(values.u, fuel);
  if (fuel > 0 || curvature <= 0) kinks_around(values.pull);
  for (const Polynomial* bound : {&values.lower, &values.upper}) {
    if (values.curvature.maxCoeff() > 0 && std::isfinite((*bound)[0]))
      kinks_around(values.pull - values.curvature.cwiseProduct(*bound));
  }
  if (cuts.empty()) return slivers + mean_gap(values, linear);
  const TermValues series = values.series();
  double sum = slivers;
  for (const Arc& part : parts_between(std::move(cuts)))
    sum += (part.to - part.from) / 2 * mean_gap(series.on(part), linear);
  return sum;
}

}  // namespace

ControlGaps::ControlGaps(ElementTrajectory& trajectory, const Cost& cost)
    : trajectory_(trajectory),
      model_(trajectory.model()),
      cost_(cost),
      pulls_(legendre::terms, model_.controls() * std::ssize(trajectory.spans())) {
  const Index m = model_.controls();
  Nodes of_rows(legendre::terms, model_.states() + m);
  for (const Span& span : trajectory.spans()) {
    const TermNodes& data = trajectory.terms_on(span);
    of_rows.setZero();
    data.weights.add_product(span.densities, of_rows, Op::transposed);
    pulls_.middleCols(trajectory.index_of(span) * m, m) =
        span.w - of_rows.rightCols(m) - data.price.values.rightCols(m);
  }
}

double ControlGaps::scale_of(Index control) const {
  return cost_.moving_terms[model_.part_of(model_.states() + control)];
}

ControlGaps::Sum ControlGaps::integrate(Index i, bool linear) {
  const Index j = model_.states() + i;
  const double negligible = negligible_term * scale_of(i) / model_.plant().duration() /
                            static_cast<double>(model_.controls());
  Sum sum{Vector::Zero(trajectory_.elements()), Vector::Zero(linear ? trajectory_.elements() : 0)};
  for (Span& span : trajectory_.spans()) {
    const TermNodes& data = trajectory_.terms_on(span);
    TermValues values{span.lower.col(i),  span.upper.col(i), data.fuel[i],
                      data.h.entry(j, j), span.z.col(j),     pulls(span).col(i)};
    values.pull += values.curvature.cwiseProduct(data.reference[j]);
    if (!linear && !model_.may_jump(i)) {
      span.unclipped.col(i) = values.pull.cwiseQuotient(values.curvature);
    } else if (!linear) {
      Polynomial best = values.u;
      for (Index node = 0; node < legendre::terms && !model_.has_token_weight(i); ++node) {
        if (values.curvature[node] > 0) best[node] = values.at(node).response(values.pull[node]);
      }
      span.unclipped.col(i) =
          values.u +
          (values.pull - values.curvature.cwiseProduct(best)).cwiseQuotient(data.plant.r[i]);
    }
    for (const double sign : {-1, 1}) {
      Polynomial& bound = sign > 0 ? values.upper : values.lower;
      if (std::abs(bound[0]) <= far_bound * trajectory_.highest[j] ||
          (!linear && !model_.may_jump(i)))
        continue;
      const ImpliedBounds& box = trajectory_.workspace().implied_bounds();
      const double implied = (sign > 0 ? box.upper(span.cell()) : box.lower(span.cell()))[j];
      if (sign * implied < (sign * bound).minCoeff())
        bound.setConstant(sign * std::max(sign * implied, (sign * values.u).maxCoeff()));
      if (!linear || sign * bound[0] <= far_bound * trajectory_.highest[j]) continue;
      sum.drops_a_bound = sum.drops_a_bound || std::abs(bound[0]) < limits::no_bound;
      bound.setConstant(sign * infinity);
    }
    if (linear) {
      values.pull -= values.curvature.cwiseProduct(values.u);
      values.curvature.setZero();
      for (const double sign : {-1, 1}) {
        if (std::isfinite((sign > 0 ? values.upper : values.lower)[0])) continue;
        const double leak =
            bernstein::upper_bound(legendre::interpolate(sign * values.pull - values.fuel));
        sum.leaks[span.element] = std::max(sum.leaks[span.element], leak);
      }
    }
    if (std::isfinite(sum.terms[0]))
      sum.terms[span.element] += span.width() * mean_gap_between_kinks(values, linear, negligible);
    if (!std::isfinite(sum.terms[span.element])) sum.terms[0] = infinity;
  }
  return sum;
}

ControlGaps::Charge ControlGaps::charge_for(Index i, const Vector& leaks) {
  const double leak = peak(leaks);
  if (leak == 0) return {leaks};
  const Index j = model_.states() + i;
  if (!above_floor_) above_floor_ = cost_above_floor(trajectory_, cost_);
  double own = 0, terms = 0;
  for (const Span& span : trajectory_.spans()) {
    const TermNodes& data = trajectory_.terms_on(span);
    own += span.width() * mean_of(span.z.col(j).cwiseAbs());
    terms = std::max(terms, peak(span.w.col(i)) + peak(data.price[j]) + peak(data.fuel[i]));
  }
  double usage = max_usage(trajectory_, i, (*above_floor_)[model_.part_of(j)]);
  const bool is_proved = std::isfinite(usage);
  if (!is_proved) usage = own + (terms > 0 ? scale_of(i) / terms : 0);
  return {leaks * (leak * (usage + own) / leaks.sum()), is_proved, leak / terms};
}

void ControlGaps::enter(Index i, const Charge& charge, Gap& gap) const {
  const Index part = model_.part_of(model_.states() + i);
  gap.indicators.row(part) += charge.terms;
  if (charge.is_proved || charge.leak <= max_unproved_leak) return;
  gap.faults[part] = fmt::format(
      "the cost may fall without end as {} grows, since neither a weight nor a bound holds it; "
      "give it either",
      model_.control_names()[i]);
}

void ControlGaps::charge_leaks(Index i, const Vector& leaks, Gap& gap) {
  enter(i, charge_for(i, leaks), gap);
}

void ControlGaps::add_separable(Index i, Gap& gap) {
  Charge best{integrate(i, false).terms};
  const double exact = best.terms.sum();
  // A pull of rounding, over a token weight or times a far bound, is not a small term.
  if (model_.may_jump(i) && !(exact <= negligible_term * scale_of(i))) {
    const auto has_far_side = [&](const Span& span) {
      return std::max(-span.lower(0, i), span.upper(0, i)) >
             far_bound * trajectory_.highest[model_.states() + i];
    };
    if (std::ranges::any_of(trajectory_.spans(), has_far_side)) {
      const Sum linear = integrate(i, true);
      Charge charge = charge_for(i, linear.leaks);
      charge.terms += linear.terms;
      const bool stands =
          charge.is_proved ||
          (!linear.drops_a_bound && (charge.leak <= max_unproved_leak || !std::isfinite(exact)));
      if (stands && !(charge.terms.sum() >= exact)) best = std::move(charge);
    }
  }
  enter(i, best, gap);
}

}  // namespace rachford
