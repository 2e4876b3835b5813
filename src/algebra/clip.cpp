#include "algebra/clip.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace rachford {
namespace {

using legendre::Polynomial;

/// Calls visit(part) for the parts of [−1, 1] between the cuts, ascending.
template <typename Visit>
void for_each_part(std::vector<double>& cuts, const Visit& visit) {
  std::sort(cuts.begin(), cuts.end());
  double from = -1;
  for (const double cut : cuts) {
    const double to = std::min(cut, 1.0);
    if (to > from) visit(Arc{std::exchange(from, to), to});
  }
  if (from < 1) visit(Arc{from, 1});
}

/// Cuts [−1, 1] at `cuts`, and joins neighbours whose midpoints `side_at` puts on the same side.
template <typename SideAt>
void find_arcs(std::vector<double>& cuts, const SideAt& side_at, std::vector<Arc>& arcs) {
  static const Polynomial at_zero = legendre::basis_at(0);
  arcs.clear();
  arcs.reserve(std::max<std::size_t>(cuts.size() + 1, 8));
  for_each_part(cuts, [&](Arc part) {
    part.side = side_at(part.is_whole() ? at_zero : legendre::basis_at((part.from + part.to) / 2));
    if (!arcs.empty() && arcs.back().side == part.side) {
      arcs.back().to = part.to;
    } else {
      arcs.push_back(part);
    }
  });
}

Polynomial values_at(const legendre::Square& basis, const Polynomial& f) {
  return legendre::combine(basis, f.data(), legendre::is_constant(f) ? 1 : legendre::terms);
}

}  // namespace

std::vector<Arc> parts_between(std::vector<double> cuts) {
  std::vector<Arc> parts;
  parts.reserve(cuts.size() + 1);
  for_each_part(cuts, [&](const Arc& part) { parts.push_back(part); });
  return parts;
}

Polynomial weights_on(const Arc& arc) {
  return (arc.to - arc.from) / 2 * legendre::tables().weights;
}

Polynomial room_at_nodes(const legendre::Square& basis, const Polynomial& z, const Box& box) {
  return values_at(basis, z - box.lower).cwiseMin(values_at(basis, box.upper - z));
}

const Polynomial& on_side(Side side, const Polynomial& z, const Box& box) {
  if (side == Side::inside) return z;
  return side == Side::lower ? box.lower : box.upper;
}

Clipped clip(const Polynomial& z, const Box& box) {
  Clipped v;
  clip(z, box, v);
  return v;
}

void clip(const Polynomial& z, const Box& box, Clipped& v) {
  if (box.is_point()) {
    v.arcs = {{-1, 1, Side::lower}};
  } else {
    thread_local std::vector<double> cuts;  // Kept for its memory.
    cuts.clear();
    legendre::append_roots(z - box.lower, cuts);
    legendre::append_roots(z - box.upper, cuts);
    const auto side_at = [&](const Polynomial& basis) {
      const double value = z.dot(basis);
      if (value < box.lower.dot(basis)) return Side::lower;
      return value > box.upper.dot(basis) ? Side::upper : Side::inside;
    };
    find_arcs(cuts, side_at, v.arcs);
  }
  if (v.arcs.size() == 1) {
    v.moments = on_side(v.arcs[0].side, z, box);
    v.square = v.moments.squaredNorm();
    return;
  }
  v.moments.setZero();
  v.square = 0;
  for (const Arc& arc : v.arcs) {
    const legendre::Square basis = legendre::basis_on(arc.from, arc.to);
    Polynomial values = values_at(basis, on_side(arc.side, z, box));
    if (arc.side == Side::inside) {  // On a steep ramp the rounding in z can exceed the box.
      values = values.cwiseMax(values_at(basis, box.lower)).cwiseMin(values_at(basis, box.upper));
    }
    const Polynomial weighted = values.cwiseProduct(weights_on(arc));
    v.moments += legendre::dots(basis, weighted);
    v.square += values.dot(weighted);
  }
}

Support support(const Polynomial& z, const Box& box, double reach) {
  std::vector<double> cuts;
  legendre::append_roots(z, cuts);
  const auto sign = [&](const Polynomial& basis) {
    return z.dot(basis) < 0 ? Side::lower : Side::upper;
  };
  std::vector<Arc> arcs;
  find_arcs(cuts, sign, arcs);
  Support sum;
  for (const Arc& arc : arcs) {
    const Polynomial& bound = on_side(arc.side, z, box);
    const bool is_near = std::abs(bound[0]) <= reach;
    if (arc.is_whole()) {
      (is_near ? sum.value : sum.leak) += z.dot(is_near ? bound : z);
      continue;
    }
    const legendre::Square basis = legendre::basis_on(arc.from, arc.to);
    const Polynomial values = values_at(basis, z);
    const Polynomial weighted = values.cwiseProduct(weights_on(arc));
    if (is_near) {
      sum.value += weighted.dot(values_at(basis, bound));
    } else {
      sum.leak += weighted.dot(values);
    }
  }
  return sum;
}

}  // namespace rachford
