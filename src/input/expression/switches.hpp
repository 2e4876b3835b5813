#pragma once

#include <vector>

#include "input/expression/enclosure.hpp"

namespace rachford {

/// The ascending times inside the horizon at which `expression` may jump or kink, each to a few
/// ulps. Refuses a table that doesn't cover its argument, and whatever it can't settle.
std::vector<double> find_switches(const Expression& expression, Search& search);

/// `times` sorted, with those at or past the ends dropped and each cluster made one time. A cluster
/// at one of the ascending `anchors` takes that value, and any other its shortest decimal.
std::vector<double> merge_times(std::vector<double> times, const std::vector<double>& anchors,
                                const Search& search);

}  // namespace rachford
