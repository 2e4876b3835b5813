#pragma once

#include <memory>

#include "rachford/options.hpp"
#include "rachford/problem.hpp"
#include "solver/resolved.hpp"

namespace rachford {

struct Precedent;
class SampledContinuation;

/// Solves one continuous problem after another by the exact method, each from the junctions of the
/// last optimum. It runs in one process, and makes no call of MPI. The start changes only the work:
/// a problem that is not like the last is solved cold.
class Continuation {
 public:
  enum class Want {
    answer,
    /// The last optimum's multipliers may serve as a proof of infeasibility, so the trajectory of
    /// an `infeasible` answer may be another problem's.
    verdict,
    /// For a general problem, only what Newton's method makes of the last junctions. It is
    /// `optimal`, or `inaccurate` without an answer.
    quick_verdict,
  };

  /// Throws InputError.
  explicit Continuation(const Options& options);

  /// Options::deadline counts from this call, and a stop gives Status::interrupted. Throws
  /// InputError, and then keeps its start.
  std::shared_ptr<const Resolved> solve(std::shared_ptr<const Problem> problem);
  /// The same, under other options for this once.
  std::shared_ptr<const Resolved> solve(std::shared_ptr<const Problem> problem, Options options,
                                        Want want = Want::answer);

 private:
  Options options_;
  std::shared_ptr<const Precedent> precedent_;
  std::optional<Witness> optimum_;                // The last of which only a verdict was wanted.
  std::shared_ptr<SampledContinuation> sampled_;  // For problems with samples.
};

}  // namespace rachford
