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
  /// Throws InputError.
  explicit Continuation(const Options& options);

  /// Options::deadline counts from this call, and a stop gives Status::interrupted. Throws
  /// InputError, and then keeps its start.
  std::shared_ptr<const Resolved> solve(std::shared_ptr<const Problem> problem);
  /// The same, under other options for this once.
  std::shared_ptr<const Resolved> solve(std::shared_ptr<const Problem> problem, Options options);

  /// For a search that needs only verdicts. The last proof of infeasibility is tried first, so the
  /// trajectory of an `infeasible` answer may be another problem's.
  void reuse_proofs() { reuses_proofs_ = true; }

 private:
  Options options_;
  std::shared_ptr<const Precedent> precedent_;
  std::optional<Witness> proof_;
  std::shared_ptr<SampledContinuation> sampled_;  // For problems with samples.
  bool reuses_proofs_ = false;
};

}  // namespace rachford
