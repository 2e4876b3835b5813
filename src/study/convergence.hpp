#pragma once

#include <array>
#include <string>
#include <vector>

#include "rachford/result.hpp"
#include "study/row.hpp"

namespace rachford {

/// For each quantity, the least-squares slope of −log error against log N through the rows that
/// the grid limits; NaN if there are fewer than two.
std::array<double, quantities.size()> observed_orders(const std::vector<Row>& rows);

struct Study {
  /// `optimal` once completed, `interrupted`, or the status of a reference that isn't optimal.
  Status status = Status::optimal;
  std::string message;
  double reference_objective = not_a_number;
  std::vector<Row> rows;  ///< Only rank 0 has them.
};

}  // namespace rachford
