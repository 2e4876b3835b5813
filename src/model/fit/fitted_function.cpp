#include "model/fit/fitted_function.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "algebra/legendre.hpp"
#include "model/model.hpp"
#include "model/validate.hpp"
#include "rachford/error.hpp"

namespace rachford {
namespace {

static_assert(FittedFunction::columns == 3 + legendre::terms);

/// The pieces are what is certified. At times that the fit never used, they must match the callable
/// to this share of its mean size, in the mean: what the fit allows itself between its nodes, on
/// some tens of narrow pieces.
constexpr double most_mean_misfit = 1e-11;

/// Asks for all entries at once, and once for each time.
class SampleCache {
 public:
  SampleCache(std::size_t count, const std::function<void(double, std::span<double>)>& sample)
      : sample_(sample), below_(count), above_(count) {}

  double at(std::size_t entry, double t) {
    const auto [place, is_new] = values_.try_emplace(t, below_.size());
    std::vector<double>& values = place->second;
    if (!is_new) return values[entry];
    sample_(t, values);
    for (std::size_t i = 0; i < values.size(); ++i) {
      below_[i] = below_[i] || values[i] < 0;
      above_[i] = above_[i] || values[i] > 0;
    }
    return values[entry];
  }

  [[nodiscard]] double sign(std::size_t entry) const {
    return below_[entry] == above_[entry] ? 0 : above_[entry] ? 1 : -1;
  }

 private:
  const std::function<void(double, std::span<double>)>& sample_;
  std::map<double, std::vector<double>> values_;
  std::vector<bool> below_, above_;
};

void require_match(const std::vector<Cell>& cells, Index j, const FittedEntry& entry, double t0) {
  double size = 0, misfit = 0, worst = 0, worst_time = 0;
  for (const Cell& cell : cells) {
    const double width = cell.end - cell.begin;
    if (std::isfinite(cell.series(0, j))) size += width * cell.series.col(j).norm();
    misfit += width * cell.misfit[j];
    if (!(width * cell.misfit[j] > worst)) continue;
    worst = width * cell.misfit[j];
    worst_time = t0 + cell.begin;
  }
  if (misfit <= most_mean_misfit * size) return;
  throw InputError(fmt::format("{}{} has a narrow feature after t = {:.10g} that the fit missed; "
                               "list a time inside it in probes, or its jumps in breaks",
                               entry.key, entry.place, worst_time),
                   entry.key);
}

}  // namespace

FittedFunction::FittedFunction(std::vector<double> rows) : rows_(std::move(rows)) {
  for (std::size_t at = 0; at + columns <= rows_.size(); at += columns) {
    if (rows_[at] != (ends_.empty() ? 0 : ends_.back()) || !(rows_[at + 1] > rows_[at]))
      throw InputError("has pieces that don't join up");
    ends_.push_back(rows_[at + 1]);
  }
  if (ends_.empty()) throw InputError("has a function without pieces");
}

double FittedFunction::operator()(double elapsed) const {
  const auto piece = std::upper_bound(ends_.begin(), ends_.end() - 1, elapsed) - ends_.begin();
  const double* const row = &rows_[piece * columns];
  const legendre::Polynomial series = legendre::Polynomial::Map(row + 3);
  if (legendre::is_constant(series)) return series[0];
  const double value = legendre::evaluate(series, 2 * (elapsed - row[0]) / (row[1] - row[0]) - 1);
  // A weight that touches 0 must not dip below it by rounding.
  return value * row[2] < 0 ? 0 : value;
}

std::vector<FittedFunction> fit_functions(
    const Problem& times, const std::vector<FittedEntry>& entries,
    const std::function<void(double, std::span<double>)>& sample) {
  validate_horizon(times);
  SampleCache cache(entries.size(), sample);
  std::vector<Extra> extras;
  std::vector<Index> all;
  for (std::size_t j = 0; j < entries.size(); ++j) {
    const auto& [key, place, side] = entries[j];

    extras.push_back({[&cache, j](double t) { return cache.at(j, t); }, key, place,
                      side == 0  ? Extra::Kind::finite
                      : side < 0 ? Extra::Kind::lower
                                 : Extra::Kind::upper});
    all.push_back(static_cast<Index>(j));
  }
  const std::vector<Cell> cells =
      fit_cells(times, Coefficients(0, 0, &extras), all, find_stretch_ends(times));
  std::vector<FittedFunction> functions;
  for (const Index j : all) {
    require_match(cells, j, entries[j], times.t0);
    std::vector<double> rows;
    for (const Cell& cell : cells) {
      rows.insert(rows.end(), {cell.begin, cell.end, cache.sign(j)});
      rows.insert(rows.end(), cell.series.col(j).begin(), cell.series.col(j).end());
    }
    functions.emplace_back(std::move(rows));
  }
  return functions;
}

}  // namespace rachford
