#include "engines/elements/marking.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "algebra/bernstein.hpp"
#include "engines/elements/aims.hpp"

namespace rachford {
namespace {

constexpr int samples = 32;
using Samples = Eigen::Matrix<double, samples, 1>;

/// Values at Chebyshev's points, which crowd at an element's ends as the gap does.
struct Sampling {
  Eigen::Matrix<double, samples, state_terms> of_series;
  Eigen::Matrix<double, samples, control_terms> of_curve;  ///< From Bernstein coefficients.
  Samples widths;                                          ///< Of their shares of the element.

  Sampling() {
    const auto xi_at = [](double j) { return -std::cos(std::numbers::pi * j / samples); };
    for (int j = 0; j < samples; ++j) {
      of_series.row(j) = legendre::basis_at(xi_at(j + 0.5)).head<state_terms>();
      widths[j] = (xi_at(j + 1) - xi_at(j)) / 2;
    }
    of_curve = Matrix(of_series.leftCols<control_terms>()) * bernstein::to_legendre(control_terms);
  }
};

/// Where a step lies that has these Bernstein coefficients, between the values before and after.
std::optional<double> step_in(const Vector& coefficients, double before, double after) {
  const Eigen::ArrayXd shares = (coefficients.array() - after) / (before - after);
  const double place = std::clamp(shares.mean(), 0.0, 1.0);
  double miss = 0;  // A ramp misses by 2, and a step with the ripple of a state's bound by under 1.
  for (Index j = 0; j < shares.size(); ++j)
    miss +=
        std::abs(shares[j] - std::clamp(place * control_terms - static_cast<double>(j), 0.0, 1.0));
  return miss < 1.2 ? std::optional(place) : std::nullopt;
}

/// What a control jumps to, if it leaves `rest` with an element's outermost coefficient `edge`: the
/// next element's value if that carries on, and else the next level.
double beyond(const Element& element, Index i, double rest, double edge, double neighbour) {
  if ((neighbour - rest) / (edge - rest) > 1 - blur) return neighbour;
  if (element.fuel.size() > 0 && element.fuel(0, i) > 0 && rest * edge > 0 && edge / rest < 1)
    return 0;
  return edge > rest ? element.upper(0, i) : element.lower(0, i);
}

/// Whether a control is under a norm that another one bounds, and so jumps with that one.
bool follows_another(const QuadraticModel& model, Index control) {
  const auto weights = model.constants().weights.rightCols(model.controls());
  return std::ranges::any_of(model.norms(), [&](const QuadraticModel::Label& norm) {
    return !norm.is_point && weights(norm.place, control) == 0 &&
           peak(weights.row(norm.place)) > 0 &&
           peak(weights.col(control).segment(norm.place + 1, norm.entries)) > 0;
  });
}

}  // namespace

void Marking::mark(const Vector& errors, double allowed, double share) {
  const double worst = errors.maxCoeff();
  for (Index k = 0; k < errors.size(); ++k) {
    if (!(errors[k] > std::max(allowed, share * worst))) continue;
    parts_[k] = std::max(parts_[k], errors[k] > std::max(worst / 8, 300 * allowed) ? 4 : 2);
  }
}

void Marking::mark_tails(const Vector& tails, double allowed) {
  // Halving lowers a tail by this factor, so those that far below the worst are next. One near its
  // limit would pass that as the answer moves, and cost a round on the last mesh.
  mark(tails, allowed / 2, std::exp2(-state_terms));
}

void Marking::mark_gaps(const QuadraticModel& model, const Vector& gaps, const Vector& gains,
                        double aim) {
  const double each = aim / static_cast<double>(gaps.size());
  mark(gains, each / 2, 0.1);
  // An aimed cut at a jump gains about two digits.
  if (model.is_singular()) return mark(gaps, each / 4);
  // A kink's share falls as the cube of the width, so four parts gain this.
  constexpr double gain = 100;
  const auto large = static_cast<double>((gaps.array() > gaps.maxCoeff() / gain).count());
  // The last round should land well within the aim, of which the certificate's own errors take
  // half.
  const double target = std::max(gaps.sum() / gain, aim / 6) / large;
  for (Index k = 0; k < gaps.size(); ++k) {
    if (gaps[k] > 2 * target || gaps[k] == gaps.maxCoeff())
      parts_[k] =
          std::max(parts_[k],
                   static_cast<int>(std::clamp(std::ceil(std::cbrt(gaps[k] / target)), 2.0, 4.0)));
  }
}

void Marking::aim_at_gaps(const QuadraticModel& model, const Expansion& inner, const Witness& dual,
                          const Vector& gaps) {
  static const Sampling sampling;
  // For two, three and four parts. The outer cuts enclose most of the gap.
  static const std::vector<std::vector<double>> levels{{0.5}, {0.2, 0.8}, {0.12, 0.5, 0.88}};
  constexpr double spread = 0.1;  // This share of the gap is taken to be spread evenly.
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    if (parts_[k] == 1) continue;
    const Element& element = elements_[k];
    Samples masses = Samples::Zero();
    const auto curve_of = [&](Index r) {
      return Eigen::Matrix<double, control_terms, 1>::Map(
          &dual.densities.values[k * dual.densities.columns + r * control_terms]);
    };
    const auto slack_of = [&](const Matrix& bounds, Index r) -> Samples {
      return sampling.of_series * (bounds.col(r).head<state_terms>() -
                                   inner.rows.col(k).segment<state_terms>(r * state_terms));
    };
    for (const QuadraticModel::Label& norm : model.norms()) {
      if (norm.is_point || peak(curve_of(norm.place)) == 0) continue;
      Samples squares = Samples::Zero();
      for (Index i = 1; i <= norm.entries; ++i)
        squares += slack_of(element.upper, norm.place + i).cwiseAbs2();
      masses +=
          (sampling.of_curve * curve_of(norm.place))
              .cwiseProduct((slack_of(element.upper, norm.place) - squares.cwiseSqrt()).cwiseAbs());
    }
    for (Index r = 0; r < element.lower.cols(); ++r) {
      if (!model.is_scalar(r) || peak(curve_of(r)) == 0) continue;
      const Samples density = sampling.of_curve * curve_of(r);
      for (const auto& [bounds, sign] : {std::pair{&element.lower, -1.0}, {&element.upper, 1.0}}) {
        if (!std::isfinite((*bounds)(0, r))) continue;
        masses += (sign * density).cwiseMax(0).cwiseProduct(slack_of(*bounds, r).cwiseAbs());
      }
    }
    masses = element.width() * masses.cwiseProduct(sampling.widths);
    masses += std::max(spread * masses.sum(), spread * gaps[k] - masses.sum()) * sampling.widths;
    if (!(masses.sum() > 0)) continue;
    masses /= masses.sum();
    double before = 0, edge = 0;
    Index j = 0;
    for (const double level : levels[parts_[k] - 2]) {
      for (; before + masses[j] < level; ++j) {
        before += masses[j];
        edge += sampling.widths[j];
      }
      quantiles_[k].push_back(edge + (level - before) / masses[j] * sampling.widths[j]);
    }
  }
}

void Marking::mark_coarse_neighbours() {
  const std::vector<int> marked = parts_;
  for (std::size_t k = 0; k + 1 < elements_.size(); ++k) {
    for (const auto& [fine, coarse] : {std::pair{k, k + 1}, {k + 1, k}}) {
      const double ratio = elements_[coarse].width() / elements_[fine].width();
      if (ratio > (marked[fine] > 1 ? 0.9 : 5)) parts_[coarse] = std::max(parts_[coarse], 2);
    }
  }
}

void Marking::halve(bool all) {
  for (int& count : parts_) count = all ? 2 : std::min(count, 2);
}

void Marking::aim_at_jumps(const QuadraticModel& model, const Expansion& inner) {
  const Index count = std::ssize(elements_), last = control_terms - 1;
  for (Index i = 0; i < model.controls(); ++i) {
    if (!model.may_jump(i) || follows_another(model, i)) continue;
    // The levels between which it jumps may be those of rows and norms.
    const auto means = inner.controls.row(i * control_terms);
    const double lowest = model.norms().empty() ? -infinity : means.minCoeff(),
                 highest = model.norms().empty() ? infinity : means.maxCoeff();
    const auto on = [&](Index k) -> Vector {
      return bernstein::from_legendre(control_terms) *
             inner.controls.col(std::clamp<Index>(k, 0, count - 1))
                 .segment(i * control_terms, control_terms);
    };
    for (Index k = 0; k < count; ++k) {
      if (parts_[k] == 1) continue;
      const Vector own = on(k);
      const double least = 1e-3 * model.jump_sizes()[i];
      const double previous = on(k - 1)[k > 0 ? last : 0],
                   next = on(k + 1)[k + 1 < count ? 0 : last];
      double before = own[0], after = own[last];
      if (own.maxCoeff() - own.minCoeff() < least) {  // A jump may have stuck to a knot.
        if (std::abs(previous - before) > least) jumps_[k].push_back(0);
        if (std::abs(next - after) > least) jumps_[k].push_back(1);
        continue;
      }
      const double height = std::abs(before - after);
      if (std::abs(own[1] - before) > blur * height) {
        before = beyond(elements_[k], i, after, before, previous);
      } else if (std::abs(own[last - 1] - after) > blur * height) {
        after = beyond(elements_[k], i, before, after, next);
      }
      before = std::clamp(before, std::min(lowest, own[0]), std::max(highest, own[0]));
      after = std::clamp(after, std::min(lowest, own[last]), std::max(highest, own[last]));
      if (const auto jump = step_in(own, before, after)) jumps_[k].push_back(*jump);
    }
  }
}

std::vector<double> Marking::cuts() const {
  // The cost alone places a jump to half a coefficient's share. Closer cuts, for a jump that a
  // condition places, are mostly missed by the next answer, and then only add elements.
  constexpr double doubt = 0.5 / control_terms;
  std::vector<double> all;
  for (Index k = 0; k < std::ssize(elements_); ++k) {
    std::vector<double> cuts = jumps_[k].empty() ? quantiles_[k] : std::vector{0.5};
    for (const double jump : jumps_[k]) cuts.insert(cuts.end(), {jump - doubt, jump + doubt});
    if (jumps_[k].empty() && std::ssize(cuts) + 1 < parts_[k]) {
      cuts.clear();
      for (int j = 1; j < parts_[k]; ++j) cuts.push_back(static_cast<double>(j) / parts_[k]);
    }
    std::ranges::sort(cuts);
    double last = 0;
    for (const double cut : cuts) {
      if (std::min(cut - last, 1 - cut) > doubt * doubt)  // No slivers.
        all.push_back(elements_[k].begin + elements_[k].width() * (last = cut));
    }
  }
  return all;
}

}  // namespace rachford
