#pragma once

#include <memory>
#include <vector>

#include "problem/parts.hpp"
#include "problem/quadratic_model.hpp"
#include "rachford/options.hpp"

namespace rachford {

/// A checked problem, as the engines and the certificate take it.
struct Models {
  /// Validates both, and throws InputError.
  Models(const Problem& problem, const Options& options);

  /// Null unless the problem has state costs or constraints.
  std::shared_ptr<const QuadraticModel> general;
  /// Of the minimum-energy problem with the same plant, conditions and control bounds.
  std::shared_ptr<const Model> energy;
  std::vector<Part> parts;
};

}  // namespace rachford
