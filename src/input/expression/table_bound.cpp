#include <algorithm>
#include <numeric>

#include "input/expression/bound.hpp"

namespace rachford {
namespace {

/// Past this many pieces the cell is simply split, which is cheaper than visiting them.
constexpr std::size_t most_pieces = 16;

/// The values of one piece on `span`, and its slopes in the table's own time.
Bound bound_piece(const Table& table, std::size_t piece, Interval span) {
  const auto point = Interval::point;
  const double middle = std::midpoint(span.lower, span.upper);
  const auto [value, slope, square, cube] = table.expand(piece, middle);
  const Interval offsets = span - point(middle);
  const Interval slopes = point(slope) + offsets * (point(2 * square) + offsets * point(3 * cube));
  if (slopes.holds_zero()) return {point(value) + slopes * offsets, slopes};
  return {
      hull(point(table.expand(piece, span.lower)[0]), point(table.expand(piece, span.upper)[0])),
      slopes};
}

}  // namespace

Bound bound_table(const Table& table, const Bound& argument, bool of_time) {
  Bound bound{Interval::none(), Interval::none()};
  bound.middle = table(argument.middle);
  const Interval span{std::max(argument.value.lower, table.earliest()),
                      std::min(argument.value.upper, table.latest())};
  if (!(span.lower <= span.upper)) return bound;
  const std::vector<double>& knots = table.knots();
  const std::size_t first = table.piece_at(span.lower);
  std::size_t last = table.piece_at(span.upper);
  if (of_time && last > first && span.upper == knots[last]) --last;
  bound.settled = first == last;
  if (bound.settled) bound.branch = static_cast<double>(first);
  if (last - first >= most_pieces) {
    bound.value = bound.slope = Interval::entire();
    return bound;
  }
  for (std::size_t piece = first; piece <= last; ++piece) {
    const Bound part = bound_piece(table, piece,
                                   {piece == first ? span.lower : knots[piece],
                                    piece == last ? span.upper : knots[piece + 1]});
    bound.value = hull(bound.value, part.value);
    bound.slope = hull(bound.slope, part.slope);
  }
  // A held table takes its last row's value at that one time, where an argument such as min(t, 5)
  // may rest.
  if (!of_time) {
    const Interval at_end = Interval::point(table(std::min(span.upper, knots.back())));
    bound.value = span.is_point() ? Interval::point(table(span.lower)) : hull(bound.value, at_end);
  }
  const bool jumps = table.interpolation() == Interpolation::hold && !bound.value.is_point();
  bound.slope = jumps ? Interval::entire() : bound.slope * argument.slope;
  return bound;
}

}  // namespace rachford
