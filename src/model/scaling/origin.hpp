#pragma once

#include <vector>

#include "model/coefficients.hpp"
#include "model/conditions.hpp"

namespace rachford {

/// A state that stays within this share of its offset gains three digits or more.
inline constexpr double small_move = 1e-3;

/// Where to measure the states from, so that a move of 1e-14 of an offset keeps its digits. It is
/// `origin` in the states that nothing asks or drives to leave it by much, and 0 in the rest.
/// `typical` holds the size of each entry, and the `varying` ones of A take no part.
Vector find_origin(Vector origin, double duration, const Coefficients& typical,
                   const std::vector<Index>& varying, const Conditions& conditions);

}  // namespace rachford
