#pragma once

#include <functional>
#include <vector>

#include "rachford/result.hpp"

namespace rachford {

/// The solution at `times`, in any order, and at a break the one on the right. `sample` gets them
/// ascending, among the `stretch_ends`, of which the inner ones come twice. Throws InputError for a
/// time outside the horizon.
Solution solution_at(std::vector<double> times, const std::vector<double>& stretch_ends,
                     const std::function<Solution(const std::vector<double>&)>& sample);

}  // namespace rachford
