#pragma once

#include "model/quadratic_model.hpp"

namespace rachford {

/// Throws InputError unless the cost is convex and no bounds cross, at the ends and the Gauss nodes
/// of each cell, which resolve the data. `jumping` holds the weightless controls, and gains any
/// others that may jump. Returns QuadraticModel::convexity().
double check_terms(const QuadraticModel& model, const std::vector<Inequality>& rows,
                   const std::vector<std::string>& names, std::vector<bool>& jumping);

}  // namespace rachford
