#include "model/large_plant.hpp"

#include <fmt/format.h>

#include <cmath>

#include "model/coefficients.hpp"
#include "model/conditions.hpp"
#include "model/rows.hpp"
#include "runtime/watch.hpp"

namespace rachford {
namespace {

double checked_entry(double value, const char* key, std::size_t row,
                     std::optional<std::size_t> column) {
  if (std::abs(value) <= 1) return value;
  try {
    Extra{}.check(value, not_a_number);
  } catch (const std::invalid_argument&) {
    const std::string place = column ? fmt::format(" (row {}, column {})", row + 1, *column + 1)
                                     : fmt::format(" (entry {})", row + 1);
    Extra{0, key, place}.check(value, not_a_number);
  }
  return value;
}

std::vector<SparseEntry> entries_of_a(const Problem& problem) {
  std::vector<SparseEntry> entries;
  const auto add = [&](std::size_t i, std::size_t j, double value) {
    if (value != 0) entries.push_back({i, j, checked_entry(value, "dynamics.A", i, j)});
  };
  for (const auto& [row, column, value] : problem.A_sparse) add(row, column, value);
  for (std::size_t i = 0; i < problem.A.size(); ++i) {
    for (std::size_t j = 0; j < problem.A.size(); ++j) add(i, j, problem.A[i][j](0));
  }
  return entries;
}

/// Powers of two that bring each row of A near the size of its column, by Osborne's iteration. The
/// diagonal counts in both, so that a weak coupling is left weak.
Vector balance(const std::vector<SparseEntry>& a, Index n) {
  constexpr int most_sweeps = 40;
  Eigen::ArrayXd scale = Eigen::ArrayXd::Ones(n), across(n), down(n);
  for (int sweep = 0; sweep < most_sweeps; ++sweep) {
    pulse();
    across = down = Eigen::ArrayXd::Zero(n);
    for (const auto& [i, j, value] : a) {
      const double size = std::abs(value) * scale[j] / scale[i];
      across[i] += size;
      down[j] += size;
    }
    // Half a step, since all states move at once.
    const Eigen::ArrayXd steps = (across > 0 && down > 0).select((across / down).sqrt().sqrt(), 1);
    if (steps.log().abs().maxCoeff() < 0.1) break;
    scale = (scale * steps).min(1e50).max(1e-50);
  }
  return scale.unaryExpr([](double size) { return std::exp2(std::round(std::log2(size))); });
}

/// 1 for the states from which a chain of entries leads to one that `row` weighs.
Vector seen_by(const Vector& row, const std::vector<std::vector<Index>>& drivers) {
  Vector seen = row.cwiseAbs().cwiseSign();
  std::vector<Index> pending;
  for (Index i = 0; i < row.size(); ++i) {
    if (row[i] != 0) pending.push_back(i);
  }
  while (!pending.empty()) {
    const Index state = pending.back();
    pending.pop_back();
    for (const Index driver : drivers[state]) {
      if (std::exchange(seen[driver], 1) == 0) pending.push_back(driver);
    }
  }
  return seen;
}

Problem outline_of(const Problem& problem, const LargePlant& plant) {
  const auto count = static_cast<std::size_t>(plant.count());
  Problem outline;
  outline.t0 = problem.t0;
  outline.tf = problem.tf;
  outline.breaks = problem.breaks;
  outline.probes = problem.probes;
  outline.A.assign(count, std::vector<Signal>(count));
  outline.B.resize(count);
  for (Index j = 0; j < plant.count(); ++j) {
    for (Index i = 0; i < plant.controls(); ++i)
      outline.B[j].emplace_back(plant.sees(j, i) ? 1 : 0);
  }
  outline.r = problem.r;
  outline.R = problem.R;
  outline.lower = problem.lower;
  outline.upper = problem.upper;
  outline.x0.assign(count, 0.0);
  outline.xf.assign(plant.targets.begin(), plant.targets.end());
  for (const Waypoint& waypoint : problem.waypoints)
    outline.waypoints.push_back({waypoint.t, PartialState(count)});
  return outline;
}

}  // namespace

LargePlant::LargePlant(const Problem& problem) : a(entries_of_a(problem)) {
  const Index n = std::ssize(problem.B), m = std::ssize(problem.B[0]);
  scale = balance(a, n);
  std::vector<std::vector<Index>> drivers(n);
  for (auto& [i, j, value] : a) {
    value *= scale[j] / scale[i];
    drivers[i].push_back(static_cast<Index>(j));
  }
  start.resize(n);
  inputs.resize(n, m + 1);
  for (Index i = 0; i < n; ++i) {
    start[i] = problem.x0[i].value_or(0) / scale[i];
    for (Index j = 0; j < m; ++j)
      inputs(i, j) = checked_entry(problem.B[i][j](0), "dynamics.B", i, j);
    inputs(i, m) = checked_entry(entry_of(problem.c, i, 0)(0), "dynamics.c", i, std::nullopt);
  }
  inputs = scale.cwiseInverse().asDiagonal() * inputs;

  Problem later;
  later.t0 = problem.t0;
  later.tf = problem.tf;
  later.B.resize(n);
  later.xf = problem.xf;
  later.E0 = problem.E0;
  later.Ef = problem.Ef;
  later.e = problem.e;
  later.waypoints = problem.waypoints;
  const Conditions conditions(later);
  targets = conditions.e;
  rows = start_rows = Matrix::Zero(n, count());
  elapsed.setConstant(count(), conditions.blocks.back().elapsed);
  for (const Conditions::Block& block : conditions.blocks) {
    const bool at_start = &block == &conditions.blocks.front();
    (at_start ? start_rows : rows)(Eigen::all, block.rows) =
        scale.asDiagonal() * block.weights.transpose();
    if (!at_start) elapsed(block.rows).setConstant(block.elapsed);
  }

  Matrix sources(n, m + 2);
  sources << inputs.cwiseAbs(), start.cwiseAbs();
  sees.resize(count(), m + 2);
  for (Index j = 0; j < count(); ++j) {
    pulse();
    sees.row(j) = Vector(sources.transpose() * seen_by(rows.col(j), drivers)).array() > 0;
  }
  outline = outline_of(problem, *this);
}

}  // namespace rachford
