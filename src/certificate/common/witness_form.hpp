#pragma once

#include <string>

#include "model/model.hpp"
#include "rachford/result.hpp"

namespace rachford {

/// Why `witness` can't be an answer to `model` at all, or "".
std::string shape_fault(const Model& model, const Witness& witness);
/// Why its numbers can't be judged, or "".
std::string range_fault(const Witness& witness);

}  // namespace rachford
