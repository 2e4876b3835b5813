#pragma once

#include <vector>

#include "certificate/general/measure.hpp"

namespace rachford {

/// The solution at ascending times, once the spans hold p and w. Of two equal times at a break, the
/// second goes right.
Solution sample_course(const Course& course, const std::vector<Atom>& atoms,
                       std::vector<double> times, double gamma);

}  // namespace rachford
