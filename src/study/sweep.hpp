#pragma once

#include <string>
#include <vector>

#include "io/invocation.hpp"
#include "study/row.hpp"

namespace rachford {

/// Over the optimal rows: the widest range of w at any sampled time and control, over the largest
/// |w| sampled. NaN without two such rows of one shape.
double w_spread(const std::vector<Row>& rows);

/// The first optimal row with the fewest DR iterations, or null.
const Row* fewest_iterations(const std::vector<Row>& rows);

struct Sweep {
  bool completed = false;
  std::string key;
  std::vector<Row> rows;  ///< Only rank 0 has them.
};

/// Collective. `rachford sweep`.
Sweep run_sweep(const Invocation& invocation, const std::string& variation);

}  // namespace rachford
