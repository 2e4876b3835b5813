#pragma once

#include <string>
#include <vector>

#include "rachford/result.hpp"
#include "study/row.hpp"

namespace rachford {

/// Each control's w at each of the w_fractions, or nothing for an infeasible problem.
std::vector<double> sample_w(const Result& result);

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

}  // namespace rachford
