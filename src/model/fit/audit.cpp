#include "model/fit/audit.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/legendre.hpp"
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
  for (Cell& cell : cells) {
    pulse();
    sampler.enter(stretch_ends[cell.stretch], stretch_ends[cell.stretch + 1]);
    const double share = (cell.end - cell.begin) / cells.back().end;
    const double count = std::max(least_times_per_cell, std::ceil(times_per_horizon * share));
    cell.misfit.setZero(sampler.count());
    for (int k = 0; k < count; ++k) {
      const double t = sampler.time_at(cell, 2 * (k + offset) / count - 1);
      const legendre::Polynomial basis = legendre::basis_at(sampler.xi_at(cell, t));
      for (Index j = 0; j < sampler.count(); ++j) {
        const double fitted = basis.dot(cell.series.col(j).head<legendre::terms>());
        const double value = sampler(j, t);
        if (fitted != value) cell.misfit[j] = std::max(cell.misfit[j], std::abs(fitted - value));
      }
    }
  }
}

}  // namespace rachford
