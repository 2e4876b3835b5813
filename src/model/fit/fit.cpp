#include "model/fit/fit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "algebra/series.hpp"
#include "model/fit/audit.hpp"
#include "model/limits.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

using legendre::Polynomial;

/// The last coefficients must vanish, which leaves room for products with the adjoint.
constexpr int spare_terms = 6;
/// Some twenty roundings: what evaluating an expression, and interpolating it, can leave.
constexpr double fit_tolerance = 4e-15;
/// Between the nodes the error is that of all coefficients together, times the basis's peak.
constexpr double between_nodes = 100;
constexpr int uniform_probes = 1000;
/// A vanishing tail is followed down to this share of its stretch's size, which is rounding for a
/// value of 1 beside one of 1e30.
constexpr double deepest_tail = 1e-45;
/// A closer fit is given up past this many cells, or this many that can't be halved. The entry is
/// then rounding noise, as 1 − cos t is near 0.
constexpr std::size_t most_closer_cells = 2000;
constexpr int most_cusps = 8;

/// The size next to which a cell's error is rounding. Only the first is local. The others serve
/// where no cell is narrow enough for that, and what they leave shows in Cell::misfit.
enum Yardstick { own_size, stretch_size, horizon_size, unresolved };

struct Trial {
  Cell cell;
  Yardstick yardstick = own_size;
  Index roughest = 0;  ///< The varying entry that is unresolved, if one is.
};

/// The data's values at times between the fit's nodes, where a narrow feature could hide.
struct Probes {
  std::vector<double> elapsed;
  Matrix values;  ///< One row per time.
};

class Fitter {
 public:
  Fitter(const Problem& problem, const Coefficients& layout, const std::vector<Index>& varying)
      : problem_(problem),
        layout_(layout),
        varying_(varying),
        sample_(problem, layout, varying),
        duration_(problem.tf - problem.t0) {
    if (!varying.empty()) take_probes();
  }

  void fit_stretch(int stretch, double from, double to) {
    sample_.enter(from, to);
    Cell whole{from - problem_.t0, to - problem_.t0, stretch, {}};
    if (count() == 0) {
      whole.series.resize(legendre::terms, 0);
      return cells_.push_back(std::move(whole));
    }
    measure_stretch(whole);
    refine(fit(whole));
  }

  std::vector<Cell> take_cells() { return std::move(cells_); }

 private:
  /// The errors that each yardstick allows an entry.
  using Allowance = std::array<double, unresolved>;

  [[nodiscard]] Index count() const { return sample_.count(); }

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
    horizon_sizes_.setZero(count());
    for (Index j = 0; j < count(); ++j) {
      progress("fitting the data");
      for (const double end : {problem_.t0, problem_.tf}) static_cast<void>(sample_(j, end));
      for (Index i = 0; i < size; ++i) {
        const double value = probes_.values(i, j) = sample_(j, problem_.t0 + times[i]);
        const double share = times[std::min(i + 1, size - 1)] - times[std::max<Index>(i - 1, 0)];
        if (std::isfinite(value)) horizon_sizes_[j] += std::abs(value) * share / (2 * duration_);
      }
    }
  }

  /// The rows of the probes that lie in a cell.
  [[nodiscard]] std::pair<Index, Index> probes_in(const Cell& cell) const {
    const std::vector<double>& times = probes_.elapsed;
    return {std::lower_bound(times.begin(), times.end(), cell.begin) - times.begin(),
            std::lower_bound(times.begin(), times.end(), cell.end) - times.begin()};
  }

  void measure_stretch(const Cell& whole) {
    const auto [first, end] = probes_in(whole);
    stretch_sizes_.resize(count());
    for (Index j = 0; j < count(); ++j) {
      double size = peak(probes_.values.col(j).segment(first, end - first));
      for (const double xi : {-1, 1}) {
        size = std::max(size, std::abs(sample_(j, sample_.time_at(whole, xi))));
      }
      stretch_sizes_[j] = std::min(size, horizon_sizes_[j]);
    }
  }

  [[nodiscard]] bool is_narrowest(const Cell& cell) const {
    return cell.end - cell.begin < std::max(256 * sample_.resolution(), 1e-13 * duration_);
  }

  [[nodiscard]] Trial fit_half(const Cell& cell, bool later) const {
    const double middle = (cell.begin + cell.end) / 2;
    return fit({later ? middle : cell.begin, later ? cell.end : middle, cell.stretch, {}});
  }

  void refine(Trial trial) {
    if (trial.yardstick != unresolved) return settle(std::move(trial));
    const Cell& cell = trial.cell;
    const Index entry = varying_[trial.roughest];
    if (is_narrowest(cell)) {
      layout_.refuse(entry, fmt::format("jumps or is singular{} near t = {:.10g}; list a jump in "
                                        "horizon.breaks, or keep the horizon clear of that time",
                                        is_weight(trial.roughest) ? " or zero" : "",
                                        problem_.t0 + (cell.begin + cell.end) / 2));
    }
    if (cells_.size() >= limits::segments) {
      layout_.refuse(entry, fmt::format("varies too fast or too roughly to fit in {} pieces; "
                                        "smooth it, or shorten the horizon",
                                        limits::segments));
    }
    for (const bool later : {false, true}) refine(fit_half(cell, later));
  }

  /// Keeps a resolved cell, or narrower ones in its place if they fit by a more local yardstick.
  void settle(Trial trial) {
    std::vector<Trial> closer;
    int cusps = 0;
    if (trial.yardstick == own_size || cells_.size() >= limits::segments / 2 ||
        !fit_closer(trial, trial.yardstick, closer, cusps)) {
      return cells_.push_back(std::move(trial.cell));
    }
    for (Trial& part : closer) {
      part.yardstick < trial.yardstick ? settle(std::move(part))
                                       : cells_.push_back(std::move(part.cell));
    }
  }

  bool fit_closer(const Trial& trial, Yardstick to_beat, std::vector<Trial>& closer,
                  int& cusps) const {
    if (trial.yardstick >= to_beat) {
      if (!is_narrowest(trial.cell)) {
        return fit_closer(fit_half(trial.cell, false), to_beat, closer, cusps) &&
               fit_closer(fit_half(trial.cell, true), to_beat, closer, cusps);
      }
      if (trial.yardstick == unresolved || ++cusps > most_cusps) return false;
    }
    closer.push_back(trial);
    return closer.size() <= most_closer_cells;
  }

  [[nodiscard]] Trial fit(Cell given) const {
    progress("fitting the data");
    Trial trial{std::move(given)};
    Cell& cell = trial.cell;
    const double width = cell.end - cell.begin;
    const Polynomial times =
        legendre::tables().nodes.unaryExpr([&](double xi) { return sample_.time_at(cell, xi); });
    // Far from t = 0 the nodes round visibly, so the fit is corrected to where they really fell.
    legendre::Square at_times;
    for (int k = 0; k < legendre::terms; ++k) {
      at_times.row(k) = legendre::basis_at(sample_.xi_at(cell, times[k])).transpose();
    }
    const bool correct = width > 1e4 * sample_.resolution();

    cell.series.resize(legendre::terms, count());
    std::vector<Allowance> allowed(count());
    const auto stands = [&](Index j, double error) {
      while (trial.yardstick != unresolved && !(error <= allowed[j].at(trial.yardstick))) {
        trial.yardstick = static_cast<Yardstick>(trial.yardstick + 1);
      }
      trial.roughest = j;
      return trial.yardstick != unresolved;
    };
    for (Index j = 0; j < count(); ++j) {
      const Polynomial values = times.unaryExpr([&](double t) { return sample_(j, t); });
      Polynomial f = legendre::interpolate(values);
      allowed[j] = allowance(j, values, width);
      if (!legendre::is_constant(f)) {
        if (correct) f += legendre::interpolate(values - at_times * f);
        if (!stands(j, reciprocal_resolved(j, values, width) ? tail(f) : infinity)) return trial;
        for (int k = legendre::terms - 1; k > 0 && std::abs(f[k]) < epsilon * peak(values); --k)
          f[k] = 0;
      }
      cell.series.col(j) = f;
    }

    const auto fits = [&](Index j, double fitted, double value) {
      return fitted == value || stands(j, std::abs(fitted - value) / between_nodes);
    };
    for (const double t : {sample_.time_at(cell, -1), sample_.time_at(cell, 1)}) {
      const Polynomial basis = legendre::basis_at(sample_.xi_at(cell, t));
      for (Index j = 0; j < count(); ++j) {
        if (!fits(j, basis.dot(cell.series.col(j)), sample_(j, t))) return trial;
      }
    }
    check_probes(cell, fits);
    return trial;
  }

  /// Calls fits(entry, fitted value, value) at the cell's probes, until that fails.
  template <typename Fits>
  void check_probes(const Cell& cell, const Fits& fits) const {
    constexpr Index batch = 5 * legendre::terms;
    const auto [first, end] = probes_in(cell);
    const auto time = [&](Index i) { return problem_.t0 + probes_.elapsed[i]; };
    std::array<double, batch> xi{};
    Matrix fitted(count(), std::min(batch, end - first));
    for (Index i = first; i < end; i += batch) {
      const Index size = std::min(batch, end - i);
      for (Index k = 0; k < size; ++k) xi[k] = sample_.xi_at(cell, time(i + k));
      legendre::evaluate_columns(cell.series, std::span(xi).first(size), fitted.data());
      for (Index k = 0; k < size; ++k) {
        if (!sample_.is_inside(time(i + k))) continue;
        for (Index j = 0; j < count(); ++j) {
          if (!fits(j, fitted(j, k), probes_.values(i + k, j))) return;
        }
      }
    }
  }

  /// Rounding in the values and in t.
  [[nodiscard]] double rounding(const Polynomial& values, double width) const {
    const double range = values.maxCoeff() - values.minCoeff();
    return fit_tolerance * peak(values) + range * std::min(1e-4, 4 * sample_.resolution() / width);
  }

  /// The wider yardsticks allow a narrow cell whatever adds nothing to an integral of their size.
  [[nodiscard]] Allowance allowance(Index j, const Polynomial& values, double width) const {
    if (!values.allFinite()) return {};
    const double local = rounding(values, width) + deepest_tail * stretch_sizes_[j];
    const double narrowness = duration_ / (32 * width);
    const double share = narrowness > 1 ? fit_tolerance * narrowness : 0;
    return {local, local + share * stretch_sizes_[j], local + share * horizon_sizes_[j]};
  }

  static double tail(const Polynomial& f) { return peak(f.tail<spare_terms>()); }

  [[nodiscard]] bool is_weight(Index j) const {
    return varying_[j] >= layout_.first_r() && varying_[j] < layout_.first_lower();
  }

  /// The solver divides by r, so 1 / r must be as smooth as r.
  [[nodiscard]] bool reciprocal_resolved(Index j, const Polynomial& values, double width) const {
    if (!is_weight(j)) return true;
    const Polynomial inverse = values.cwiseInverse();
    return tail(legendre::interpolate(inverse)) <= 16 * rounding(inverse, width);
  }

  const Problem& problem_;
  const Coefficients& layout_;
  const std::vector<Index>& varying_;
  Sampler sample_;
  double duration_;
  Probes probes_;
  Vector horizon_sizes_, stretch_sizes_;  // Each entry's mean magnitude; its peak, up to that.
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
  std::vector<Cell> cells = fitter.take_cells();
  audit_fit({problem, layout, varying}, stretch_ends, cells);
  return cells;
}

}  // namespace rachford
