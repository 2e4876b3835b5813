#pragma once

#include <vector>

#include "rachford/result.hpp"

namespace rachford {

/// One answer in a sequence of solves. Its verdict is certified; what only describes it is worked
/// out when it is asked for. It stays valid after later solves, and any thread may use it.
class Resolved {
 public:
  Resolved(Status verdict, double cost) : status(verdict), objective(cost) {}
  virtual ~Resolved() = default;

  /// The solution at `times`, which lie in the horizon, in any order. At a break it is the one on
  /// the right. Throws InputError if there is no trajectory.
  [[nodiscard]] virtual Solution at(const std::vector<double>& times) const = 0;
  /// All that one solve gives, with at most `samples` grid nodes beside the ends and the breaks.
  [[nodiscard]] virtual Result result(std::int64_t samples) const = 0;

  const Status status;
  const double objective;
};

}  // namespace rachford
