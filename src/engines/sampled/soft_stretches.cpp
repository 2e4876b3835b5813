#include "engines/sampled/soft_stretches.hpp"

#include <algorithm>
#include <cmath>

#include "engines/sampled/gauss_rule.hpp"

namespace rachford {
namespace {

/// Enough to feel a term that is not yet exceeded.
constexpr Index first_order = 2;
/// The share of a stretch on each side of a kink that is cut out around it. The gap that a kink
/// leaves falls as the square of that.
constexpr double kink_margin = 1.0 / 24;

void append_cut(const PathDensity& whole, const std::vector<double>& kinks,
                std::vector<PathDensity>& parts) {
  const double width = whole.to - whole.from;
  std::vector<double> ends{whole.from};
  const auto cut = [&](double xi) {
    if (xi > ends.back() + kink_margin / 2 * width && xi < whole.to - kink_margin / 2 * width)
      ends.push_back(xi);
  };
  for (const double kink : kinks) {
    cut(kink - kink_margin * width);
    cut(kink + kink_margin * width);
  }
  for (int third = 1; third < 3 && kinks.empty() && whole.series.rows() == full_order; ++third)
    cut(whole.from + third * width / 3);
  ends.push_back(whole.to);
  const auto within = [&](double xi) { return 2 * (xi - whole.from) / width - 1; };
  for (std::size_t j = 1; j < ends.size(); ++j) {
    const legendre::Square basis = legendre::basis_on(within(ends[j - 1]), within(ends[j]));
    Matrix series(full_order, whole.series.cols());
    for (Index i = 0; i < series.cols(); ++i) {
      series.col(i) =
          legendre::interpolate(
              legendre::combine(basis, &whole.series(0, i), static_cast<int>(whole.series.rows())))
              .head(full_order);
    }
    parts.push_back({whole.place, ends[j - 1], ends[j], std::move(series)});
  }
}

}  // namespace

void reset_stretches(const SampledModel& model, SampledWitness& witness) {
  const std::vector<PathDensity> earlier = std::exchange(witness.densities, {});
  auto old = earlier.begin();
  for (Index k = 0; k < model.count() && model.has_paths(); ++k) {
    const std::vector<PieceShape>& pieces = model.step(k).shape->pieces;
    for (Index j = 0; j < std::ssize(pieces); ++j) {
      for (Index i = 0; i < std::ssize(pieces[j].paths); ++i) {
        const StepTerm& term = model.form.terms[pieces[j].paths[i].term];
        if (!term.is_soft) continue;
        const PathPlace place{k, j, i};
        Matrix series = Matrix::Zero(full_order, term.rows());
        for (; old != earlier.end() && old->place <= place; ++old) {
          if (old->place == place) series.row(0) += (old->to - old->from) / 2 * old->series.row(0);
        }
        witness.densities.push_back(
            {place, -1, 1, series.topRows(peak(series) > 0 ? full_order : first_order)});
      }
    }
  }
}

bool refine_stretches(const SampledVerdict& verdict, const Vector& costs, double aim,
                      SampledWitness& witness) {
  constexpr double narrowest = 1e-9, least_share = 1e-4;
  std::vector<SoftGap> gaps = verdict.soft_gaps;
  double sum = 0, largest = 0;
  for (SoftGap& own : gaps) {
    sum += own.gap /= costs[own.part];
    largest = std::max(largest, own.gap);
  }
  if (!(sum > aim / 4)) return false;
  // The largest that together hold all but a quarter of the aim, or all but the next round's gap.
  std::ranges::sort(gaps, {}, &SoftGap::gap);
  auto marked = gaps.begin();
  for (double left = std::max(aim / 4, least_share * largest); (left -= marked->gap) > 0;) {
    if (++marked == gaps.end()) return false;
  }
  std::vector<PathDensity> refined;
  bool has_changed = false;
  const auto place_of = [](const auto& stretch) { return std::pair{stretch.place, stretch.from}; };
  std::ranges::sort(marked, gaps.end(), {}, place_of);
  for (PathDensity& density : witness.densities) {
    while (marked != gaps.end() && place_of(*marked) < place_of(density)) ++marked;
    if (marked == gaps.end() || place_of(*marked) != place_of(density) ||
        density.to - density.from < narrowest) {
      refined.push_back(std::move(density));
      continue;
    }
    std::ranges::sort(marked->kinks);
    append_cut(density, marked->kinks, refined);
    has_changed = true;
  }
  witness.densities = std::move(refined);
  return has_changed;
}

}  // namespace rachford
