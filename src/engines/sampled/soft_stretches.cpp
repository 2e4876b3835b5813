#include "engines/sampled/soft_stretches.hpp"

#include <algorithm>
#include <cmath>

#include "engines/sampled/gauss_rule.hpp"

namespace rachford {
namespace {

/// Enough to feel a term that is not yet exceeded.
constexpr Index first_order = 2;
/// The share of a stretch on each side of a kink that is cut out around it, and the parts that
/// this window is cut into. The gap that a kink leaves falls as the square of their width.
constexpr double kink_margin = 1.0 / 8;
constexpr int window_parts = 6;

/// Cuts one stretch, whose density the parts take over.
class Cutter {
 public:
  Cutter(const PathDensity& whole, std::vector<PathDensity>& parts)
      : whole_(whole), parts_(parts), done_(whole.from) {}

  /// For a smooth cost. A narrow part needs fewer nodes.
  void add_smooth(double to) {
    const double width = to - done_;
    add(to, width > 0.1 ? full_order : width > 1e-2 ? 5 : width > 1e-3 ? 3 : 2);
  }

  /// Parts with a constant density, which can't swing.
  void add_plain(double to, Index count) {
    const double from = done_;
    for (Index j = 1; j <= count; ++j)
      add(j == count ? to
                     : from + (to - from) * static_cast<double>(j) / static_cast<double>(count),
          1);
  }

  void add(double to, Index order) {
    if (!(to > done_)) return;
    const auto within = [&](double xi) {
      return 2 * (xi - whole_.from) / (whole_.to - whole_.from) - 1;
    };
    const legendre::Square basis = legendre::basis_on(within(done_), within(to));
    Matrix series(order, whole_.series.cols());
    for (Index i = 0; i < series.cols(); ++i) {
      series.col(i) =
          legendre::interpolate(legendre::combine(basis, &whole_.series(0, i),
                                                  static_cast<int>(whole_.series.rows())))
              .head(order);
    }
    parts_.push_back({whole_.place, std::exchange(done_, to), to, std::move(series)});
  }

  void cut_around(const std::vector<double>& kinks) {
    const double margin = kink_margin * (whole_.to - whole_.from);
    for (const double kink : kinks) {
      if (kink < done_) continue;
      if (kink - 1.5 * margin > done_) add_smooth(kink - margin);
      add_plain(kink + 1.5 * margin < whole_.to ? kink + margin : whole_.to, window_parts);
    }
    add_smooth(whole_.to);
  }

 private:
  const PathDensity& whole_;
  std::vector<PathDensity>& parts_;
  double done_;
};

void append_cut(const PathDensity& whole, const SoftGap& gap, std::vector<PathDensity>& parts) {
  Cutter cutter(whole, parts);
  if (!gap.kinks.empty()) return cutter.cut_around(gap.kinks);
  if (gap.is_rough) return cutter.add_plain(whole.to, window_parts);
  if (whole.series.rows() == full_order) cutter.add((whole.from + whole.to) / 2, full_order);
  cutter.add(whole.to, std::min(4 * whole.series.rows(), full_order));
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

void make_stretches_plain(SampledWitness& witness) {
  for (const PathDensity& whole : std::exchange(witness.densities, {}))
    Cutter(whole, witness.densities).add_plain(whole.to, 2 * whole.series.rows());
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
    append_cut(density, *marked, refined);
    has_changed = true;
  }
  witness.densities = std::move(refined);
  return has_changed;
}

}  // namespace rachford
