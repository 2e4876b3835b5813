#include "study/sweep.hpp"

#include <algorithm>

namespace rachford {
namespace {

bool is_optimal(const Row& row) { return row.status == to_string(Status::optimal); }

}  // namespace

std::vector<double> sample_w(const Result& result) {
  const std::vector<double>& t = result.solution.t;
  const Series& w = result.solution.w;
  std::vector<double> samples;
  if (result.infeasibility || w.rows() < 2) return samples;
  for (const double fraction : w_fractions) {
    const double time = t.front() + fraction * (t.back() - t.front());
    const std::size_t after = std::upper_bound(t.begin() + 1, t.end() - 1, time) - t.begin();
    const double weight = (time - t[after - 1]) / (t[after] - t[after - 1]);
    for (std::size_t i = 0; i < w.columns; ++i) {
      samples.push_back((1 - weight) * w(after - 1, i) + weight * w(after, i));
    }
  }
  return samples;
}

double w_spread(const std::vector<Row>& rows) {
  std::vector<double> least;
  std::vector<double> most;
  std::size_t compared = 0;
  for (const Row& row : rows) {
    if (!is_optimal(row)) continue;
    if (compared++ == 0) least = most = row.w_samples;
    if (row.w_samples.size() != least.size()) return not_a_number;
    for (std::size_t i = 0; i < least.size(); ++i) {
      least[i] = std::min(least[i], row.w_samples[i]);
      most[i] = std::max(most[i], row.w_samples[i]);
    }
  }
  if (compared < 2) return not_a_number;
  double range = 0;
  double peak = 0;
  for (std::size_t i = 0; i < least.size(); ++i) {
    range = std::max(range, most[i] - least[i]);
    peak = std::max({peak, most[i], -least[i]});
  }
  return range == 0 ? 0 : range / peak;
}

const Row* fewest_iterations(const std::vector<Row>& rows) {
  const Row* best = nullptr;
  for (const Row& row : rows) {
    if (!is_optimal(row) || row.iterations == 0) continue;
    if (best == nullptr || row.iterations < best->iterations) best = &row;
  }
  return best;
}

}  // namespace rachford
