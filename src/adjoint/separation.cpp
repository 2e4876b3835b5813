#include "adjoint/separation.hpp"

#include <algorithm>
#include <cmath>

namespace rachford {
namespace {

/// The size of p in each segment. Where a waypoint's jump all but cancels p, what is left is
/// rounding of the size before the jump, and is measured against that.
Vector adjoint_sizes(const Flow& flow, const Vector& adjoint) {
  const Index n = flow.model().states();
  const Index count = flow.segment_count();
  Vector at_end(count), at_begin(count);
  for (Index k = 0; k < count; ++k) {
    const Vector p = adjoint.segment(k * n, n);
    at_end[k] = p.stableNorm();
    at_begin[k] = (flow.segments()[k].across().transpose() * p).stableNorm();
  }
  Vector factors = Vector::Ones(count);
  std::vector<bool> jumps(count + 1);
  for (const Conditions::Block& block : flow.model().conditions().blocks) {
    jumps[flow.nearest_knot(block.elapsed)] = true;
  }
  const auto hand_on = [&](Index from, Index to, double given, double received) {
    double factor = factors[from];
    if (jumps[std::max(from, to)]) factor = received > 0 ? factor * given / received : 1;
    factors[to] = std::max(factors[to], factor);
  };
  for (Index k = 1; k < count; ++k) hand_on(k - 1, k, at_end[k - 1], at_begin[k]);
  for (Index k = count - 1; k > 0; --k) hand_on(k, k - 1, at_begin[k], at_end[k - 1]);
  return factors.cwiseProduct(at_end);
}

}  // namespace

Separation separation(const AdjointSpace& space, const ClippedControl& control,
                      const Vector& adjoint, double pairing) {
  const double size = control.dual().norm();
  if (!(size > 0)) return {};
  // Times a bound a million times beyond any control in play, rounding in w would swamp the margin.
  const double reach =
      1e6 * (control.norm() + std::abs(pairing) / size) / std::sqrt(space.model().duration());
  const Vector sizes = adjoint_sizes(space.flow(), adjoint);
  Separation result;
  for (std::size_t j = 0; j < space.flow().pieces().size(); ++j) {
    const Piece& piece = space.flow().pieces()[j];
    for (Index i = 0; i < space.model().controls(); ++i) {
      const Support part = support(control.z(j, i), piece.data->boxes[i], reach);
      pairing -= piece.width() * part.value;
      if (part.leak == 0) continue;
      const double leak = std::sqrt(piece.width() * part.leak);
      const double uncancelled =
          piece.data->reach.row(i).norm() * sizes[static_cast<Index>(piece.segment)];
      result.leak = std::hypot(result.leak, leak / size);
      if (uncancelled > 0) result.leak_share = std::max(result.leak_share, leak / uncancelled);
    }
  }
  result.margin = pairing / size;
  return result;
}

}  // namespace rachford
