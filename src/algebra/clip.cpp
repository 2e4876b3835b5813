#include "algebra/clip.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rachford {
namespace {

using legendre::Polynomial;

/// Cuts [−1, 1] at `cuts`, and joins neighbours whose midpoints `side_at` puts on the same side.
template <typename SideAt>
std::vector<Arc> arcs_between(std::vector<double> cuts, const SideAt& side_at) {
  std::vector<Arc> arcs;
  for (Arc part : parts_between(std::move(cuts))) {
    part.side = side_at(legendre::basis_at((part.from + part.to) / 2));
    if (!arcs.empty() && arcs.back().side == part.side) {
      arcs.back().to = part.to;
    } else {
      arcs.push_back(part);
    }
  }
  return arcs;
}

Polynomial values_at(const legendre::Square& basis, const Polynomial& f) {
  return legendre::combine(basis, f.data(), legendre::is_constant(f) ? 1 : legendre::terms);
}

}  // namespace

std::vector<Arc> parts_between(std::vector<double> cuts) {
  std::sort(cuts.begin(), cuts.end());
  cuts.push_back(1);
  std::vector<Arc> parts;
  double from = -1;
  for (const double cut : cuts) {
    const double to = std::min(cut, 1.0);
    if (to > from) parts.push_back({std::exchange(from, to), to});
  }
  return parts;
}

Polynomial weights_on(const Arc& arc) {
  return (arc.to - arc.from) / 2 * legendre::tables().weights;
}

const Polynomial& on_side(Side side, const Polynomial& z, const Box& box) {
  if (side == Side::inside) return z;
  return side == Side::lower ? box.lower : box.upper;
}

Clipped clip(const Polynomial& z, const Box& box) {
  Clipped v;
  if (box.is_point()) {
    v.arcs = {{-1, 1, Side::lower}};
  } else {
    std::vector<double> cuts;
    legendre::append_roots(z - box.lower, cuts);
    legendre::append_roots(z - box.upper, cuts);
    v.arcs = arcs_between(std::move(cuts), [&](const Polynomial& basis) {
      const double value = z.dot(basis);
      if (value < box.lower.dot(basis)) return Side::lower;
      return value > box.upper.dot(basis) ? Side::upper : Side::inside;
    });
  }
  if (v.arcs.size() == 1) {
    v.moments = on_side(v.arcs[0].side, z, box);
    v.square = v.moments.squaredNorm();
    return v;
  }
  v.moments.setZero();
  for (const Arc& arc : v.arcs) {
    const legendre::Square basis = legendre::basis_on(arc.from, arc.to);
    Polynomial values = values_at(basis, on_side(arc.side, z, box));
    if (arc.side == Side::inside) {  // On a steep ramp the rounding in z can exceed the box.
      values = values.cwiseMax(values_at(basis, box.lower)).cwiseMin(values_at(basis, box.upper));
    }
    const Polynomial weighted = values.cwiseProduct(weights_on(arc));
    v.moments.noalias() += basis.transpose().lazyProduct(weighted);
    v.square += values.dot(weighted);
  }
  return v;
}

Support support(const Polynomial& z, const Box& box, double reach) {
  std::vector<double> cuts;
  legendre::append_roots(z, cuts);
  const auto sign = [&](const Polynomial& basis) {
    return z.dot(basis) < 0 ? Side::lower : Side::upper;
  };
  Support sum;
  for (const Arc& arc : arcs_between(std::move(cuts), sign)) {
    const legendre::Square basis = legendre::basis_on(arc.from, arc.to);
    const Polynomial values = values_at(basis, z);
    const Polynomial weighted = values.cwiseProduct(weights_on(arc));
    const Polynomial& bound = on_side(arc.side, z, box);
    if (std::abs(bound[0]) <= reach) {
      sum.value += weighted.dot(values_at(basis, bound));
    } else {
      sum.leak += weighted.dot(values);
    }
  }
  return sum;
}

}  // namespace rachford
