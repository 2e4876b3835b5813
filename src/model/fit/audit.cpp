#include "model/fit/audit.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/series.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

constexpr double times_per_horizon = 307;
constexpr double least_times_per_cell = 4;
/// Irrational, and not the offset of the fit's own probes.
constexpr double offset = 0.41421356237;

}  // namespace

void audit_fit(Sampler sampler, const std::vector<double>& stretch_ends, std::vector<Cell>& cells) {
  if (sampler.count() == 0) return;
  std::vector<double> times, xi;
  Matrix fits;
  for (Cell& cell : cells) {
    pulse();
    sampler.enter(stretch_ends[cell.stretch], stretch_ends[cell.stretch + 1]);
    const double share = (cell.end - cell.begin) / cells.back().end;
    const double count = std::max(least_times_per_cell, std::ceil(times_per_horizon * share));
    cell.misfit.setZero(sampler.count());
    times.clear();
    xi.clear();
    for (int k = 0; k < count; ++k) {
      times.push_back(sampler.time_at(cell, 2 * (k + offset) / count - 1));
      xi.push_back(sampler.xi_at(cell, times.back()));
    }
    fits.resize(sampler.count(), std::ssize(xi));
    legendre::evaluate_columns(cell.series, xi, fits.data());
    for (Index k = 0; k < fits.cols(); ++k) {
      for (Index j = 0; j < sampler.count(); ++j) {
        const double fitted = fits(j, k), value = sampler(j, times[k]);
        if (fitted != value) cell.misfit[j] = std::max(cell.misfit[j], std::abs(fitted - value));
      }
    }
  }
}

}  // namespace rachford
