#include "engines/splitting/start.hpp"

#include <cmath>
#include <numbers>
#include <utility>

#include "runtime/scramble.hpp"

namespace rachford {
namespace {

std::uint64_t random_bits(std::uint64_t counter) { return scramble(counter + scramble_stride); }

/// By the Box–Muller transform.
double normal_deviate(std::uint64_t counter) {
  const std::uint64_t bits = random_bits(counter);
  const double first = (static_cast<double>(bits >> 32) + 0.5) * 0x1p-32;
  const double second = static_cast<double>(bits & 0xffffffff) * 0x1p-32;
  return std::sqrt(-2 * std::log(first)) * std::cos(2 * std::numbers::pi * second);
}

}  // namespace

void fill_with_noise(const Discretisation& discretisation, std::uint64_t seed,
                     GridVector& iterate) {
  const std::span<double> values = iterate.values();
  for (Index i = 0; i < iterate.controls(); ++i) {
    const std::uint64_t stream = random_bits(random_bits(seed) + i);
    for (const NodeRun& run : discretisation.runs()) {
      const double size =
          discretisation.amplitudes()[i] / std::sqrt(discretisation.data(run.piece, i).r[0]);
      const std::int64_t end = std::min(run.end, iterate.end());
      for (std::int64_t node = std::max(run.first, iterate.first()); node < end; ++node) {
        values[iterate.at(i, node)] = size * normal_deviate(stream + node);
      }
    }
  }
}

void fill_with_noise(const Vector& sizes, std::uint64_t seed, GridVector& iterate) {
  const std::span<double> values = iterate.values();
  for (Index i = 0; i < iterate.controls(); ++i) {
    const std::uint64_t stream = random_bits(random_bits(seed) + i);
    for (std::int64_t node = iterate.first(); node < iterate.end(); ++node)
      values[iterate.at(i, node)] = sizes[i] * normal_deviate(stream + node);
  }
}

Sketch::Sketch(std::vector<double> times, Matrix values)
    : fractions_(std::move(times)), values_(std::move(values)) {
  const double first = fractions_.front();
  const double duration = fractions_.back() - first;
  for (double& time : fractions_) time = (time - first) / duration;
}

double Sketch::at(double fraction, Index control) const {
  std::size_t& k = cursor_;  // Calls mostly ascend.
  while (k > 0 && fraction < fractions_[k]) --k;
  while (k + 2 < fractions_.size() && fraction > fractions_[k + 1]) ++k;
  const double width = fractions_[k + 1] - fractions_[k];
  const double along = width > 0 ? (fraction - fractions_[k]) / width : 0;
  const auto row = static_cast<Index>(k);
  return (1 - along) * values_(row, control) + along * values_(row + 1, control);
}

void fill_from(const Sketch& sketch, const Grid& grid, GridVector& iterate) {
  const std::span<double> values = iterate.values();
  const double t0 = grid.stretches().front().begin;
  const double duration = grid.stretches().back().end - t0;
  for (const Grid::Stretch& stretch : grid.stretches()) {
    const std::int64_t end = std::min(stretch.first + stretch.intervals + 1, iterate.end());
    for (std::int64_t node = std::max(stretch.first, iterate.first()); node < end; ++node) {
      // The node just after a break takes the value from that side.
      const double nudge = node == stretch.first ? 4 * epsilon : 0;
      for (Index i = 0; i < sketch.controls(); ++i) {
        values[iterate.at(i, node)] = sketch.at((stretch.time(node) - t0) / duration + nudge, i);
      }
    }
  }
}

}  // namespace rachford
