#pragma once

#include <vector>

#include "algebra/legendre.hpp"

namespace rachford {

/// Bounds on one piece. An infinite bound is the constant polynomial ±∞.
struct Box {
  legendre::Polynomial lower, upper;

  [[nodiscard]] bool is_point() const { return lower == upper; }
};

enum class Side { lower, inside, upper };

struct Arc {
  double from = -1, to = 1;
  Side side = Side::inside;

  [[nodiscard]] bool is_whole() const { return from == -1 && to == 1; }
};

/// v = clip(z), integrated exactly between its switching points.
struct Clipped {
  std::vector<Arc> arcs;
  legendre::Polynomial moments;  ///< The means of v P_k.
  double square = 0;             ///< The mean of v².
};

Clipped clip(const legendre::Polynomial& z, const Box& box);
/// The same, in the memory that `v` already has.
void clip(const legendre::Polynomial& z, const Box& box, Clipped& v);

/// Gauss's weights for an arc's share of the mean over the piece.
legendre::Polynomial weights_on(const Arc& arc);

/// The parts of [−1, 1] between any cuts, ascending.
std::vector<Arc> parts_between(std::vector<double> cuts);

/// How far z lies inside the box, at the points of a legendre::basis_on().
legendre::Polynomial room_at_nodes(const legendre::Square& basis, const legendre::Polynomial& z,
                                   const Box& box);

/// What v is on an arc.
const legendre::Polynomial& on_side(Side side, const legendre::Polynomial& z, const Box& box);

/// The box's support function, the mean of max(z lower, z upper), in two parts.
struct Support {
  double value = 0;  ///< From where z points at a bound within `reach` of 0.
  double leak = 0;   ///< The mean of z² where it points at one further off.
};

Support support(const legendre::Polynomial& z, const Box& box, double reach);

}  // namespace rachford
