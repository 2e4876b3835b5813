#include "model/conditions.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "algebra/precise.hpp"

namespace rachford {

Conditions::Conditions(const Problem& problem) {
  const auto n = static_cast<Index>(problem.B.size());
  std::map<double, std::vector<std::pair<Index, Vector>>> by_time;
  by_time[0];
  by_time[problem.tf - problem.t0];
  std::vector<double> targets;
  targets.reserve(2 * n);
  const auto add = [&](double t, Vector weights) {
    if (!(peak(weights) > 0)) return;
    auto& rows = by_time[t - problem.t0];
    if (rows.empty()) rows.reserve(n);
    rows.emplace_back(targets.size(), std::move(weights));
  };
  const auto fix = [&](double t, const PartialState& state) {
    for (Index i = 0; i < static_cast<Index>(state.size()); ++i) {
      if (!state[i]) continue;
      add(t, Vector::Unit(n, i));
      targets.push_back(*state[i]);
    }
  };
  fix(problem.t0, problem.x0);
  fix(problem.tf, problem.xf);
  for (std::size_t row = 0; row < problem.e.size(); ++row) {
    if (!problem.E0.empty()) add(problem.t0, Vector::Map(problem.E0[row].data(), n));
    if (!problem.Ef.empty()) add(problem.tf, Vector::Map(problem.Ef[row].data(), n));
    targets.push_back(problem.e[row]);
  }
  for (const Waypoint& waypoint : problem.waypoints) fix(waypoint.t, waypoint.x);

  e = Vector::Map(targets.data(), static_cast<Index>(targets.size()));
  row_scale.setOnes(e.size());
  blocks.reserve(by_time.size());
  for (const auto& [elapsed, rows] : by_time) {
    Block block{elapsed, {}, Matrix(rows.size(), n)};
    block.rows.reserve(rows.size());
    for (const auto& [row, weights] : rows) {
      block.weights.row(static_cast<Index>(block.rows.size())) = weights.transpose();
      block.rows.push_back(row);
    }
    blocks.push_back(std::move(block));
  }
}

void Conditions::shift(const Vector& origin) {
  std::vector<Precise> targets(e.begin(), e.end());
  for (const Block& block : blocks) {
    for (Index i = 0; i < block.weights.rows(); ++i) {
      targets[block.rows[i]] -= precise_dot(block.weights.row(i), origin);
    }
  }
  for (Index row = 0; row < count(); ++row) e[row] = static_cast<double>(targets[row]);
}

void Conditions::rescale(const Vector& scale) {
  row_scale.setZero();
  for (Block& block : blocks) {
    block.weights *= scale.asDiagonal();
    for (Index i = 0; i < block.weights.rows(); ++i) {
      double& length = row_scale[block.rows[i]];
      length = std::hypot(length, block.weights.row(i).stableNorm());
    }
  }
  for (Index row = 0; row < count(); ++row) {  // An empty row says 0 = e, in no units at all.
    if (row_scale[row] == 0) row_scale[row] = e[row] == 0 ? 1 : std::abs(e[row]);
  }
  for (Block& block : blocks) {
    for (Index i = 0; i < block.weights.rows(); ++i)
      block.weights.row(i) /= row_scale[block.rows[i]];
  }
  e.array() /= row_scale.array();
}

std::vector<Index> Conditions::own_rows(std::size_t block) const {
  // Only the two ends share rows.
  const std::vector<Index>& rows = blocks[block].rows;
  const std::vector<Index>& others = block == 0 ? blocks.back().rows : blocks.front().rows;
  std::vector<Index> positions;
  positions.reserve(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) {
    if (!std::binary_search(others.begin(), others.end(), rows[i])) {
      positions.push_back(static_cast<Index>(i));
    }
  }
  return positions;
}

Vector Conditions::user_misses(const Vector& misses) const {
  const Vector unscaled = misses.cwiseProduct(row_scale);
  return mixing.size() == 0 ? unscaled : Vector(unmixing * unscaled);
}

Vector Conditions::user_multipliers(const Vector& multipliers) const {
  const Vector unscaled = multipliers.cwiseQuotient(row_scale);
  return mixing.size() == 0 ? unscaled : Vector(mixing.transpose() * unscaled);
}

Vector Conditions::model_multipliers(const Vector& multipliers) const {
  const Vector mixed =
      mixing.size() == 0 ? multipliers : Vector(unmixing.transpose() * multipliers);
  return mixed.cwiseProduct(row_scale);
}

}  // namespace rachford
