#pragma once

#include <vector>

#include "input/expression/enclosure.hpp"

namespace rachford {

/// Ascending times inside the smooth features of `expression` that are narrower than a thousandth
/// of the horizon. `switches` is what find_switches() gave.
std::vector<double> find_probes(const Expression& expression, const std::vector<double>& switches,
                                Search& search);

}  // namespace rachford
