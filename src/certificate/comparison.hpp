#pragma once

#include <string>

#include "algebra/matrix.hpp"
#include "problem/model.hpp"
#include "rachford/result.hpp"

namespace rachford {

struct Discrepancy {
  double size = 0;
  std::string what;
};

/// The worst difference between a stored result and a recomputed one, each sampled function over
/// its own peak. `state_sizes` are in the model's units.
Discrepancy compare(const Model& model, const Result& stored, const Result& fresh,
                    const Vector& state_sizes);

}  // namespace rachford
