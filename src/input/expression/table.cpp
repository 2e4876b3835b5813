#include "input/expression/table.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "input/expression/digest.hpp"
#include "input/expression/refuse.hpp"

namespace rachford {
namespace {

/// The slopes that make the second derivative continuous at every inner knot, and the third at the
/// two outermost of them. Two knots give a line and three a parabola.
std::vector<double> spline_slopes(const std::vector<double>& knots,
                                  const std::vector<double>& values) {
  const std::size_t last = knots.size() - 1;
  const auto width = [&](std::size_t i) { return knots[i + 1] - knots[i]; };
  const auto chord = [&](std::size_t i) { return (values[i + 1] - values[i]) / width(i); };
  if (last == 1) return {chord(0), chord(0)};
  if (last == 2) {
    const double bend = (chord(1) - chord(0)) / (width(0) + width(1));
    return {chord(0) - bend * width(0), chord(0) + bend * width(0), chord(1) + bend * width(1)};
  }
  std::vector<double> below(last + 1), diagonal(last + 1), above(last + 1), slopes(last + 1);
  const auto end_row = [&](std::size_t row, std::size_t outer, std::size_t inner) {
    const double share = width(outer) / (width(outer) + width(inner));
    diagonal[row] = 1 - share;
    (row == 0 ? above : below)[row] = 1;
    slopes[row] = (share + 2) * (1 - share) * chord(outer) + share * share * chord(inner);
  };
  end_row(0, 0, 1);
  end_row(last, last - 1, last - 2);
  for (std::size_t i = 1; i < last; ++i) {
    below[i] = width(i) / (width(i - 1) + width(i));
    diagonal[i] = 2;
    above[i] = 1 - below[i];
    slopes[i] = 3 * (below[i] * chord(i - 1) + above[i] * chord(i));
  }
  for (std::size_t i = 1; i <= last; ++i) {
    const double factor = below[i] / diagonal[i - 1];
    diagonal[i] -= factor * above[i - 1];
    slopes[i] -= factor * slopes[i - 1];
  }
  slopes[last] /= diagonal[last];
  for (std::size_t i = last; i-- > 0;) {
    slopes[i] = (slopes[i] - above[i] * slopes[i + 1]) / diagonal[i];
  }
  return slopes;
}

}  // namespace

Table::Table(std::vector<double> knots, std::vector<double> values, Interpolation interpolation,
             TableOrigin origin)
    : knots_(std::move(knots)),
      values_(std::move(values)),
      interpolation_(interpolation),
      origin_(std::move(origin)) {
  if (interpolation == Interpolation::cubic) slopes_ = spline_slopes(knots_, values_);
  // Spreadsheets save 15 digits, and a column built by adding a step drifts by about 1e-12.
  slack_ = 1e-11 * (knots_.back() - knots_.front()) +
           1e-14 * std::max(std::abs(knots_.front()), std::abs(knots_.back()));
  Digest digest;
  digest.add_word(static_cast<std::uint64_t>(interpolation));
  for (const double knot : knots_) digest.add(knot);
  for (const double value : values_) digest.add(value);
  fingerprint_ = digest.value();
}

std::optional<Table> Table::held_one_more_step() const {
  // Times that were printed with a few decimals are even only to this share of a step.
  constexpr double most_unevenness = 2e-3;
  const double step = (knots_.back() - knots_.front()) / static_cast<double>(knots_.size() - 1);
  double unevenness = 0;
  for (std::size_t i = 1; i < knots_.size(); ++i)
    unevenness = std::max(unevenness, std::abs(knots_[i] - knots_[i - 1] - step));
  if (interpolation_ != Interpolation::hold || unevenness > most_unevenness * step)
    return std::nullopt;
  std::vector<double> knots = knots_, values = values_;
  knots.push_back(knots_.back() + step + 2 * unevenness);
  values.push_back(values_.back());
  Table longer(std::move(knots), std::move(values), interpolation_, origin_);
  longer.is_extended_ = true;
  return longer;
}

double Table::operator()(double time) const {
  if (!(time >= earliest() && time <= latest())) return std::numeric_limits<double>::quiet_NaN();
  if (time == knots_.back()) return values_.back();
  return expand(piece_at(time), time)[0];
}

std::size_t Table::piece_at(double time) const {
  return std::upper_bound(knots_.begin() + 1, knots_.end() - 1, time) - knots_.begin() - 1;
}

std::array<double, 4> Table::expand(std::size_t piece, double time) const {
  const double start = values_[piece];
  if (interpolation_ == Interpolation::hold) return {start, 0, 0, 0};
  const double width = knots_[piece + 1] - knots_[piece];
  const double chord = (values_[piece + 1] - start) / width;
  const double offset = time - knots_[piece];
  if (interpolation_ == Interpolation::linear) return {start + offset * chord, chord, 0, 0};
  const double slope = slopes_[piece];
  const double square = (3 * chord - 2 * slope - slopes_[piece + 1]) / width;
  const double cube = (slope + slopes_[piece + 1] - 2 * chord) / width / width;
  return {start + offset * (slope + offset * (square + offset * cube)),
          slope + offset * (2 * square + 3 * offset * cube), square + 3 * offset * cube, cube};
}

void Table::refuse_uncovered(double time) const {
  const bool early = time < knots_.front();
  refuse(
      "needs {} at time {}, but its {} row, row {}, {} {}; extend the table or shorten the "
      "horizon",
      origin_.file, time, early ? "first" : "last", early ? origin_.first_row : origin_.last_row,
      !early && is_extended_ ? "holds only up to" : "is at",
      early ? knots_.front() : knots_.back());
}

}  // namespace rachford
