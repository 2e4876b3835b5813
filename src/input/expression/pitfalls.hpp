#pragma once

#include <cstddef>
#include <vector>

#include "input/expression/tokens.hpp"

namespace rachford {

inline constexpr std::size_t deepest_brackets = 100;

/// Refuses, with the right spelling, what a parser would misread (`1,5*t`, `0<t<1`) or would report
/// obscurely (`2t`, a bracket left open).
void refuse_pitfalls(const std::vector<Token>& tokens);

}  // namespace rachford
