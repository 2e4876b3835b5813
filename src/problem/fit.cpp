#include "problem/fit.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

#include "algebra/legendre.hpp"
#include "problem/limits.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;
using legendre::terms;

/// The last coefficients must vanish, which leaves room for products with the adjoint.
constexpr int spare_terms = 6;
constexpr double fit_tolerance = 4e-15;
constexpr int uniform_probes = 1000;

/// The data's values at times between the fit's nodes, where a narrow feature could hide.
struct Probes {
  std::vector<double> elapsed;
  Matrix values;   ///< One row per time.
  Vector typical;  ///< Each entry's mean magnitude over the horizon.
};

class Fitter {
 public:
  Fitter(const Problem& problem, const Coefficients& layout, const std::vector<Index>& varying)
      : problem_(problem),
        layout_(layout),
        varying_(varying),
        duration_(problem.tf - problem.t0),
        resolution_(epsilon * std::max(std::abs(problem.t0), std::abs(problem.tf))) {
    for (const Index entry : varying) signals_.push_back(&layout.source(problem, entry));
    if (!varying.empty()) take_probes();
  }

  void fit_stretch(int stretch, double from, double to) {
    // Keep clear of the breaks, whose own value belongs to one side only.
    const double margin = std::min(16 * resolution_, (to - from) / 2);
    earliest_ = from + margin;
    latest_ = std::max(earliest_, to - margin);
    refine({from - problem_.t0, to - problem_.t0, stretch, {}});
  }

  std::vector<Cell> take_cells() { return std::move(cells_); }

 private:
  [[nodiscard]] Index count() const { return static_cast<Index>(varying_.size()); }

  [[nodiscard]] double sample(Index j, double t) const {
    const double value = (*signals_[j])(t);
    layout_.check(varying_[j], value, t);
    return value;
  }

  void take_probes() {
    for (int i = 0; i < uniform_probes; ++i) {  // The offset avoids round times.
      probes_.elapsed.push_back((i + 0.381966) * duration_ / uniform_probes);
    }
    for (const double t : problem_.probes) {
      if (t > problem_.t0 && t < problem_.tf) probes_.elapsed.push_back(t - problem_.t0);
    }
    std::vector<double>& times = probes_.elapsed;
    std::sort(times.begin(), times.end());
    for (double& time : times) time = (problem_.t0 + time) - problem_.t0;
    const auto size = static_cast<Index>(times.size());
    probes_.values.resize(size, count());
    probes_.typical.setZero(count());
    for (Index j = 0; j < count(); ++j) {
      for (const double end : {problem_.t0, problem_.tf}) static_cast<void>(sample(j, end));
      for (Index i = 0; i < size; ++i) {
        const double value = probes_.values(i, j) = sample(j, problem_.t0 + times[i]);
        const double share = times[std::min(i + 1, size - 1)] - times[std::max<Index>(i - 1, 0)];
        if (std::isfinite(value)) probes_.typical[j] += std::abs(value) * share / (2 * duration_);
      }
    }
  }

  void refine(Cell cell) {
    const std::optional<Index> rough = fit(cell);
    if (!rough) return cells_.push_back(std::move(cell));
    const double middle = (cell.begin + cell.end) / 2;
    const Index entry = varying_[*rough];
    if (cell.end - cell.begin < std::max(256 * resolution_, 1e-13 * duration_)) {
      const bool weight = entry >= layout_.first_r() && entry < layout_.first_lower();
      layout_.refuse(entry, fmt::format("jumps or is singular{} near t = {:.10g}; list a jump in "
                                        "horizon.breaks, or keep the horizon clear of that time",
                                        weight ? " or zero" : "", problem_.t0 + middle));
    }
    if (cells_.size() >= limits::segments) {
      layout_.refuse(entry, fmt::format("varies too fast or too roughly to fit in {} pieces; "
                                        "smooth it, or shorten the horizon",
                                        limits::segments));
    }
    refine({cell.begin, middle, cell.stretch, {}});
    refine({middle, cell.end, cell.stretch, {}});
  }

  /// Fills cell.series, or returns an entry that one polynomial doesn't resolve.
  std::optional<Index> fit(Cell& cell) const {
    const double width = cell.end - cell.begin;
    const auto time_at = [&](double xi) {
      return std::clamp(problem_.t0 + (cell.begin + (1 + xi) / 2 * width), earliest_, latest_);
    };
    const auto xi_at = [&](double t) { return 2 * ((t - problem_.t0) - cell.begin) / width - 1; };
    const Polynomial times = legendre::tables().nodes.unaryExpr(time_at);
    // Far from t = 0 the nodes round visibly, so the fit is corrected to where they really fell.
    legendre::Square at_times;
    for (int k = 0; k < terms && count() > 0; ++k) {
      at_times.row(k) = legendre::basis_at(xi_at(times[k])).transpose();
    }
    const bool correct = width > 1e4 * resolution_;

    cell.series.resize(terms, count());
    Vector allowed(count());
    for (Index j = 0; j < count(); ++j) {
      const Polynomial values = times.unaryExpr([&](double t) { return sample(j, t); });
      Polynomial f = legendre::interpolate(values);
      allowed[j] = allowance(values, probes_.typical[j], width);
      if (!legendre::is_constant(f)) {
        if (correct) f += legendre::interpolate(values - at_times * f);
        if (!resolved(f, allowed[j]) || !reciprocal_resolved(j, values, width)) return j;
        for (int k = terms - 1; k > 0 && std::abs(f[k]) < epsilon * peak(values); --k) f[k] = 0;
      }
      cell.series.col(j) = f;
    }

    const auto misfit = [&](double t, const auto& value_of) -> std::optional<Index> {
      const Polynomial basis = legendre::basis_at(xi_at(t));
      for (Index j = 0; j < count(); ++j) {
        const double fitted = basis.dot(cell.series.col(j));
        const double value = value_of(j);
        if (fitted != value && !(std::abs(fitted - value) <= 100 * allowed[j])) return j;
      }
      return std::nullopt;
    };
    for (const double t : {time_at(-1), time_at(1)}) {
      if (const auto j = misfit(t, [&](Index column) { return sample(column, t); })) return j;
    }
    const std::vector<double>& probed = probes_.elapsed;
    Index i = std::lower_bound(probed.begin(), probed.end(), cell.begin) - probed.begin();
    for (; i < probes_.values.rows() && probed[i] < cell.end; ++i) {
      const double t = problem_.t0 + probed[i];
      if (t < earliest_ || t > latest_) continue;
      if (const auto j = misfit(t, [&](Index column) { return probes_.values(i, column); }))
        return j;
    }
    return std::nullopt;
  }

  /// Rounding in the values, rounding in t, and on a narrow cell whatever adds nothing to an
  /// integral over the horizon. The last lets a cusp or a vanishing tail end the refinement.
  [[nodiscard]] double allowance(const Polynomial& values, double typical, double width) const {
    if (!values.allFinite()) return 0;
    const double range = values.maxCoeff() - values.minCoeff();
    const double narrowness = duration_ / (32 * width);
    return fit_tolerance * (peak(values) + (narrowness > 1 ? narrowness * typical : 0)) +
           range * std::min(1e-4, 4 * resolution_ / width);
  }

  static bool resolved(const Polynomial& f, double allowed) {
    return peak(f.tail<spare_terms>()) <= allowed;
  }

  /// The solver divides by r, so 1 / r must be as smooth as r.
  [[nodiscard]] bool reciprocal_resolved(Index j, const Polynomial& values, double width) const {
    if (varying_[j] < layout_.first_r() || varying_[j] >= layout_.first_lower()) return true;
    const Polynomial inverse = values.cwiseInverse();
    return resolved(legendre::interpolate(inverse), 16 * allowance(inverse, 0, width));
  }

  const Problem& problem_;
  const Coefficients& layout_;
  const std::vector<Index>& varying_;
  std::vector<const Signal*> signals_;
  double duration_, resolution_;
  double earliest_ = 0, latest_ = 0;
  Probes probes_;
  std::vector<Cell> cells_;
};

}  // namespace

std::vector<Cell> fit_cells(const Problem& problem, const Coefficients& layout,
                            const std::vector<Index>& varying,
                            const std::vector<double>& stretch_ends) {
  Fitter fitter(problem, layout, varying);
  for (std::size_t k = 0; k + 1 < stretch_ends.size(); ++k) {
    fitter.fit_stretch(static_cast<int>(k), stretch_ends[k], stretch_ends[k + 1]);
  }
  return fitter.take_cells();
}

}  // namespace rachford
