#pragma once

#include <memory>

#include "rachford/options.hpp"
#include "rachford/problem.hpp"
#include "solver/resolved.hpp"

namespace rachford {

struct StartingAnswer;

/// Solves one continuous problem after another by the exact method, each from the last optimum.
/// It runs in one process, and makes no call of MPI. The start changes only the work: a problem
/// that is not like the last is solved cold.
class Continuation {
 public:
  /// Throws InputError.
  explicit Continuation(const Options& options);

  /// Options::deadline counts from this call, and a stop gives Status::interrupted. Throws
  /// InputError, and then keeps its start.
  std::shared_ptr<const Resolved> solve(std::shared_ptr<const Problem> problem);
  /// The same, under other options for this once.
  std::shared_ptr<const Resolved> solve(std::shared_ptr<const Problem> problem, Options options);

 private:
  Options options_;
  std::shared_ptr<const StartingAnswer> last_;
};

}  // namespace rachford
